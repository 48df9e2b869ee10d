"""Components and their parameters.

A component is a tail method, an lgamma or a way to compute moments. It is a frozen dataclass, and
each of its fields declares its valid range and the values to sweep. A spec is the text that names
a component with its settings, such as "simpson:panels=500".
"""

import dataclasses
import inspect
import math
import numbers
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar

from pvbench.reference.input_error import InputError

_Number = TypeVar("_Number", int, float)


@dataclass(frozen=True)
class Parameter:
    """What `parameter` declares about a field."""

    whole: bool  #: its values must be whole numbers
    minimum: float
    maximum: float
    sweep: tuple[float, ...]
    cap: bool = False  #: it limits the work, and is no part of the published method
    variant: bool = False  #: it picks a form of the method, and is not there to be tuned

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        return f"{kind} from {self.minimum:g} to {self.maximum:g}"

    def checked(self, value: object, name: str) -> float:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            number: Any = value
            inside = self.minimum <= number <= self.maximum and abs(number) < math.inf
            if inside and not (self.whole and number % 1):
                return int(number) if self.whole else float(number)
        shown = spec_text(value) if isinstance(value, float) else repr(value)
        raise InputError(f"{name} must be {self}, not {shown}")


def parameter(
    default: _Number,
    *,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    sweep: Iterable[float] = (),
    cap: bool = False,
    variant: bool = False,
) -> _Number:
    """Declare a field of a method, an lgamma or moments as one of its parameters.

    Args:
        default: Its value unless a spec gives another. If this is an int, so must every value be.
        minimum: The least valid value.
        maximum: The greatest valid value.
        sweep: The values that the report and `pvbench.sweep` try.
        cap: Whether it only limits the work, as a largest number of terms does. A point that a cap
            stops is then told apart from a wrong answer.
        variant: Whether it only picks between forms of the method. `choose` and `explain` then
            leave it alone when they look for a better setting.

    Returns:
        A dataclass field, typed as its default is.

    >>> from pvbench.methods import Method
    >>> @dataclass(frozen=True)
    ... class Trapezoid(Method):
    ...     name = "trapezoid"
    ...     panels: int = parameter(100, minimum=1, sweep=(10, 100, 1000))
    >>> Trapezoid(panels=10).spec
    'trapezoid:panels=10'
    """
    whole = isinstance(default, int)
    declared = Parameter(whole, minimum, maximum, tuple(sorted(sweep)), cap, variant)
    return dataclasses.field(default=default, metadata={"parameter": declared})


def powers_of_two(first: int, last: int) -> tuple[int, ...]:
    """Values for a sweep of a whole number.

    Args:
        first: No value is less.
        last: No value is greater.

    Returns:
        The powers of two from `first` to `last`, rising.

    >>> powers_of_two(2, 16)
    (2, 4, 8, 16)
    """
    return tuple(2**k for k in range(last.bit_length()) if 2**k >= first)


def powers_of_ten(first: float, last: float) -> tuple[float, ...]:
    """Values for a sweep of a tolerance.

    Args:
        first: The power of ten at one end.
        last: The one at the other.

    Returns:
        Every power of ten between them, with both ends, rising.

    >>> powers_of_ten(1e-3, 1e-1)
    (0.001, 0.01, 0.1)
    """
    low, high = sorted(round(math.log10(end)) for end in (first, last))
    return tuple(float(f"1e{k}") for k in range(low, high + 1))


def spec_text(value: float) -> str:
    """A number as a spec writes it: the shortest of Python's texts that reads back the same."""
    return repr(value).removesuffix(".0")


@dataclass(frozen=True)
class Component:
    """A tail method, an lgamma or a way to compute moments.

    Each field is either a parameter, which is a number, or a part, which is another component.
    For example, `as63` has the parameter `tol` and the part `lgamma`.
    """

    name: ClassVar[str]
    #: What messages call this kind of component.
    family: ClassVar[str]
    #: Where it was published, and its formula in a line. The report shows both.
    source: ClassVar[str] = ""
    formula: ClassVar[str] = ""
    #: If it cannot run at another working precision, the reason, in words that follow its name.
    doubles_only: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for key, declared in self.parameters().items():
            object.__setattr__(
                self, key, declared.checked(getattr(self, key), f"{self.name}: {key}")
            )

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        return {
            field.name: field.metadata.get("parameter")
            or Parameter(isinstance(field.default, int), -math.inf, math.inf, ())
            for field in dataclasses.fields(cls)
            if not isinstance(field.default, Component)
        }

    @classmethod
    def summary(cls) -> str:
        """The first line of the class's docstring, unless `dataclass` made that up."""
        written = cls.__doc__ and not cls.__doc__.startswith(f"{cls.__name__}(")
        return inspect.cleandoc(cls.__doc__ or "").splitlines()[0] if written else ""

    def parts(self) -> dict[str, "Component"]:
        return {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if isinstance(field.default, Component)
        }

    def with_parts(self) -> Iterator["Component"]:
        """This component, its parts, their parts, and so on."""
        yield self
        for part in self.parts().values():
            yield from part.with_parts()

    def is_built_in(self) -> bool:
        """Whether all the code that it runs is pvbench's own."""
        ours = type(self).__module__.startswith("pvbench.methods.")
        return ours and all(part.is_built_in() for part in self.parts().values())

    def settings(self) -> dict[str, str]:
        """Every parameter and then every part, as a spec would write it."""
        numbers = {key: spec_text(getattr(self, key)) for key in self.parameters()}
        return numbers | {key: part.spec for key, part in self.parts().items()}

    def caps(self) -> dict[str, tuple[float, Parameter]]:
        """The value and declaration of each cap on work, here or in a part, by its spec key."""
        own = {k: (getattr(self, k), one) for k, one in self.parameters().items() if one.cap}
        parts = self.parts().items()
        return own | {f"{name}.{k}": cap for name, part in parts for k, cap in part.caps().items()}

    def having(self, **changes: Any) -> Self:
        """A copy with these fields changed."""
        return dataclasses.replace(self, **changes)

    @property
    def spec(self) -> str:
        """The shortest spec for this component: its name, and what differs from the defaults."""
        settings = ",".join(self._changes("", None))
        return f"{self.name}:{settings}" if settings else self.name

    def _changes(self, prefix: str, usual: "Component | None") -> Iterator[str]:
        """Each setting that differs from `usual`, or from the defaults, as "key=value"."""
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        for name in (*self.parameters(), *self.parts()):
            value, key = getattr(self, name), prefix + name
            default: Any = defaults[name] if usual is None else getattr(usual, name)
            if isinstance(value, Component):
                same_kind = value.name == default.name
                if not same_kind:
                    yield f"{key}={value.name}"
                yield from value._changes(f"{key}.", default if same_kind else None)
            elif value != default:
                yield f"{key}={spec_text(value)}"
