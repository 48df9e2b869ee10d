"""Components: frozen dataclasses whose fields declare their range and their sweep."""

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
    whole: bool
    minimum: float
    maximum: float
    sweep: tuple[float, ...]

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        return f"{kind} from {self.minimum:g} to {self.maximum:g}"

    def checked(self, value: object, name: str) -> float:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            number: Any = value
            inside = self.minimum <= number <= self.maximum and abs(number) < math.inf
            if inside and not (self.whole and number % 1):
                return int(number) if self.whole else float(number)
        shown = number_text(value) if isinstance(value, float) else repr(value)
        raise InputError(f"{name} must be {self}, not {shown}")


def parameter(
    default: _Number,
    *,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    sweep: Iterable[float] = (),
) -> _Number:
    """A dataclass field with a valid range and the values that the report sweeps.

    It takes whole numbers only if its default is an int.
    """
    declared = Parameter(isinstance(default, int), minimum, maximum, tuple(sorted(sweep)))
    return dataclasses.field(default=default, metadata={"parameter": declared})


def powers_of_two(first: int, last: int) -> tuple[int, ...]:
    """
    >>> powers_of_two(2, 16)
    (2, 4, 8, 16)
    """
    return tuple(2**k for k in range(last.bit_length()) if 2**k >= first)


def powers_of_ten(first: float, last: float) -> tuple[float, ...]:
    """
    >>> powers_of_ten(1e-3, 1e-1)
    (0.001, 0.01, 0.1)
    """
    low, high = sorted(round(math.log10(end)) for end in (first, last))
    return tuple(float(f"1e{k}") for k in range(low, high + 1))


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(value).removesuffix(".0")


@dataclass(frozen=True)
class Component:
    """Something pluggable. A field is a parameter, or a part: another component."""

    name: ClassVar[str]
    #: What messages call this kind of component.
    family: ClassVar[str]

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
        written = cls.__doc__ and not cls.__doc__.startswith(f"{cls.__name__}(")
        return inspect.cleandoc(cls.__doc__ or "").splitlines()[0] if written else ""

    def parts(self) -> dict[str, "Component"]:
        return {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if isinstance(field.default, Component)
        }

    def settings(self) -> dict[str, str]:
        """Every parameter and then every part, as a spec would write it."""
        numbers = {key: number_text(getattr(self, key)) for key in self.parameters()}
        return numbers | {key: part.spec for key, part in self.parts().items()}

    def having(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    @property
    def spec(self) -> str:
        """The shortest spec for this component: its name, and what differs from the defaults."""
        settings = ",".join(self._changes("", None))
        return f"{self.name}:{settings}" if settings else self.name

    def _changes(self, prefix: str, usual: "Component | None") -> Iterator[str]:
        for field in sorted(dataclasses.fields(self), key=lambda f: f.name in self.parts()):
            value, key = getattr(self, field.name), prefix + field.name
            default: Any = field.default if usual is None else getattr(usual, field.name)
            if isinstance(value, Component):
                same_kind = value.name == default.name
                if not same_kind:
                    yield f"{key}={value.name}"
                yield from value._changes(f"{key}.", default if same_kind else None)
            elif value != default:
                yield f"{key}={number_text(value)}"
