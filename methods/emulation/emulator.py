"""Runs a method's own Python code with MPFR numbers of one format in place of doubles.

`rewriting` makes the code pass everything that it reads or calls through the emulator. A double
that it reads becomes a number of the format. A function that it calls is emulated in turn if it is
part of a method. If it is a library's, it runs as it is, and must not return a double.
"""

import builtins
import math
import reprlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from functools import cache, partial
from inspect import isroutine, unwrap
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any, NoReturn

import gmpy2
import numpy as np

from pvbench.methods.compiling.jit import Kernel
from pvbench.methods.compiling.plugin_kernel import PluginKernel
from pvbench.methods.emulation import rewriting
from pvbench.methods.emulation.stand_ins import (
    CONSTANTS,
    STAND_INS,
    PrecisionLostError,
    is_inexact,
    of_constants,
)
from pvbench.methods.parameters import Component
from pvbench.methods.user_code import is_library
from pvbench.reference.precision import DOUBLE, Mpfr, Precision

#: The modules of pvbench that hold the arithmetic of methods. The rest count as a library.
_OURS = tuple(
    f"pvbench.methods.{name}" for name in ("base", "beta", "lgamma.", "tails.", "compiling.jit")
)
#: A double whose significand or decimal is this short was not made by rounding a longer number.
_SHORT_BITS, _SHORT_DIGITS = 40, 12
#: These return a number of the format when they are given one, so they need no watching.
_HARMLESS = (abs, min, max, len, range, bool, isinstance, zip, enumerate)
_ORDINARY_ERRORS = ArithmeticError, ValueError, LookupError, StopIteration

_is_library = cache(is_library)


class Emulator:
    """Runs the code of one component in one format.

    Args:
        component: The method or lgamma. The values of its parameters are taken as decimals.
        precision: The format.
        enough_bits: A constant that was computed in doubles is refused if this is over 53.
    """

    def __init__(self, component: Component, precision: Precision, enough_bits: int) -> None:
        # Functions that take a precision give Python floats for `DOUBLE`, so it gets another name.
        self.precision = replace(precision, name="emulated") if precision == DOUBLE else precision
        self._enough_bits = enough_bits
        every = list(component.with_parts())
        self._settings = {getattr(one, key) for one in every for key in one.parameters()}
        self._packages = {type(one).__module__.partition(".")[0] for one in every} - {"pvbench"}
        self._callees: dict[Any, Any] = {one: one for one in _HARMLESS}
        self._harmless_classes: set[type] = set()
        self._scopes: dict[tuple[int, int], _Scope] = {}
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._refusal: PrecisionLostError | None = None

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function's result. Raises `PrecisionLostError` if a double took part in it."""
        with self.precision.context(), np.errstate(all="ignore"):
            try:
                result = self.callee(function)(*arguments)
            finally:
                if self._refusal:  # The code may have caught it and gone on.
                    raise self._refusal
        if is_inexact(result):
            self._refuse("it returns a double")
        return result

    def _refuse(self, reason: str) -> NoReturn:
        self._refusal = self._refusal or PrecisionLostError(reason)
        raise self._refusal

    def callee(self, function: Any) -> Any:
        """What to call in place of this function."""
        try:
            return self._callees[function]
        except KeyError:
            made = self._stand_in(function)
            # A closure, or a method of an array, is new at each call and would fill the memory.
            owner = getattr(function, "__self__", math)
            if made is not function and isinstance(owner, ModuleType | Component | Kernel):
                self._callees[function] = made
            return made
        except TypeError:  # It cannot be hashed.
            return self._stand_in(function)

    def _stand_in(self, function: Any) -> Any:
        if isinstance(function, MethodType):
            if isinstance(function.__self__, Kernel | PluginKernel):
                return self.callee(function.__self__.function)
            if self._is_followed(unwrap(function.__func__)):
                return MethodType(self.callee(function.__func__), function.__self__)
        elif hasattr(function, "emulated"):
            return function.emulated(self.precision)
        elif isinstance(function, partial):
            arguments, keywords = self.admit({}, (function.args, function.keywords))
            return partial(self.callee(function.func), *arguments, **keywords)
        elif hasattr(function, "cache_info"):  # Its own cache holds doubles.
            return cache(self.callee(function.__wrapped__))
        elif isinstance(getattr(function, "__globals__", None), _Scope):
            return function  # It was defined inside an emulated function.
        elif self._is_followed(function):
            return self._emulated(function)
        with suppress(KeyError, TypeError):
            return partial(self._watched, partial(STAND_INS[function], self.precision), function)
        self._check_class(function if isinstance(function, type) else type(function))
        return partial(self._watched, function, function)

    def constant_callee(self, function: Any) -> Any:
        """The same where the arguments are constants, for which `math` is forgiven."""
        exact = of_constants(function)
        return partial(self._watched, exact, function) if exact else self.callee(function)

    def _is_followed(self, function: Any) -> bool:
        if not isinstance(function, FunctionType) or isinstance(function.__globals__, _Scope):
            return False
        module = str(function.__globals__.get("__name__"))
        if module.startswith("pvbench."):
            return module.startswith(_OURS)
        file = function.__code__.co_filename
        typed_in = file.startswith("<") and not file.startswith("<frozen")
        return typed_in or module.partition(".")[0] in self._packages or not _is_library(file)

    def _check_class(self, kind: type) -> None:
        """Refuse a user's class with operators of its own: Python would call them unemulated."""
        if kind in self._harmless_classes or issubclass(kind, Enum | BaseException | Component):
            return
        for name, member in (item for base in kind.__mro__ for item in vars(base).items()):
            written = self._is_followed(member) and member.__code__.co_filename != "<string>"
            if written and name.startswith("__"):
                self._refuse(f"it uses its own class {kind.__name__}, which may work in doubles")
        self._harmless_classes.add(kind)

    def _watched(self, run: Callable[..., Any], function: Any, /, *given: Any, **named: Any) -> Any:
        """Call a library's function, and refuse it if it needs or returns a double."""
        # A function may be handed over, as in map(math.exp, terms).
        arguments = [
            self.callee(one) if isroutine(one) or (function is map and callable(one)) else one
            for one in given
        ]
        try:
            result = run(*arguments, **named)
        except PrecisionLostError as error:
            self._refuse(str(error))
        except Exception as error:
            # Python's own functions and our stand-ins fail as they would with doubles. A library
            # that fails must not pass for a method that has no value at this point.
            pythons = run is not function or "." not in _name_of(function)
            if pythons and isinstance(error, _ORDINARY_ERRORS):
                raise
            self._refuse(f"it calls {_name_of(function)}, which needs a double")
        # An array's `astype(int)` would round each MPFR number where it should drop the fraction.
        if is_inexact(result) or (
            _name_of(function) == "astype" and function.__self__.dtype == object
        ):
            self._refuse(f"it calls {_name_of(function)}, which rounds to a double")
        return result

    def _emulated(self, function: FunctionType) -> FunctionType:
        found = rewriting.rewritten(function.__code__, function.__globals__)
        if found is None:
            self._refuse(
                f"the source of {function.__name__} cannot be read, or has changed since it was "
                "loaded, so its use of doubles cannot be checked"
            )
        key = id(function.__globals__), id(found.literals)
        if key not in self._scopes:
            self._scopes[key] = _Scope(self, function.__globals__, found.literals)
        scope, closure = self._scopes[key], function.__closure__ or ()
        cells = tuple(CellType() for _ in closure)
        # It is recorded before its closure is admitted, since that may lead back to it.
        copy = self._callees[function] = FunctionType(found.code, scope, None, None, cells)
        copy.__defaults__ = scope.admit(function.__defaults__)
        copy.__kwdefaults__ = scope.admit(function.__kwdefaults__)
        vars(copy).update(vars(function))
        for cell, original in zip(cells, closure, strict=True):
            with suppress(ValueError):  # The cell is empty.
                cell.cell_contents = scope.admit(original.cell_contents)
        return copy

    def admit(self, literals: Mapping[float, str], value: Any) -> Any:
        """A value that the code reads, with numbers of the format in place of its doubles."""
        if isinstance(value, float):
            return self._number(float(value), literals)
        if is_inexact(value):
            if isinstance(value, tuple | list | dict | np.ndarray):
                return self.copied(literals, value)
            self._refuse(f"it uses {reprlib.repr(value)}, which is in another arithmetic")
        self._check_class(type(value))
        return value

    def copied(self, literals: Mapping[float, str], value: Any) -> Any:
        """The one copy of a container, so that the code sees what it has stored there before."""
        if id(value) not in self._copies:
            admit = partial(self.admit, literals)
            if isinstance(value, np.ndarray):
                copy = np.frompyfunc(admit, 1, 1)(value)
            elif isinstance(value, dict):
                copy = value.copy()
                copy.update({key: admit(item) for key, item in value.items()})
            else:
                copy = getattr(type(value), "_make", type(value))(map(admit, value))
            self._copies[id(value)] = value, copy  # Holding the original keeps its id unique.
        return self._copies[id(value)][1]

    def _number(self, double: float, literals: Mapping[float, str]) -> Mpfr:
        """The number that the programmer meant by a double."""
        size, sign = abs(double), math.copysign(1, double)
        if size in CONSTANTS:
            return sign * CONSTANTS[size]()
        if size in literals:
            return sign * gmpy2.mpfr(literals[size])
        if not math.isfinite(double) or math.ldexp(math.frexp(double)[0], _SHORT_BITS) % 1 == 0:
            return gmpy2.mpfr(double)
        if double in self._settings or float(f"{double:.{_SHORT_DIGITS}g}") == double:
            return gmpy2.mpfr(repr(double))
        if self._enough_bits > DOUBLE.bits:
            self._refuse(
                f"it uses the constant {double!r}, which was rounded to a double beforehand "
                "(compute it inside the function, or write out its digits in the same file)"
            )
        return gmpy2.mpfr(double)


class _Scope(dict[str, Any]):
    """The globals of an emulated function. Each is admitted when it is first read."""

    def __init__(
        self, emulator: Emulator, original: dict[str, Any], literals: Mapping[float, str]
    ) -> None:
        self._original = original
        self.admit = partial(emulator.admit, literals)
        self._copied = partial(emulator.copied, literals)
        self.update({key: value for key, value in original.items() if key.startswith("__")})
        self[rewriting.ADMIT], self[rewriting.CALLEE] = self.admit, emulator.callee
        self[rewriting.CONSTANT_CALLEE] = emulator.constant_callee
        self[rewriting.DIVISOR], self[rewriting.EXPONENT] = _divisor, _exponent

    def __missing__(self, name: str) -> Any:
        if name.startswith("<"):
            value = gmpy2.mpfr(name[1:-1])
        elif name not in self._original:
            value = vars(builtins)[name]
        elif type(value := self._original[name]) in (list, dict):
            value = self._copied(value)  # The code may store numbers there, as in a memo.
        else:
            value = self.admit(value)
        self[name] = value
        return value


def _divisor(value: Any) -> Any:
    if type(value) is gmpy2.mpfr:
        return value
    if isinstance(value, np.ndarray):
        return np.frompyfunc(_divisor, 1, 1)(value)
    return gmpy2.mpfr(int(value)) if isinstance(value, int | np.integer | np.bool_) else value


def _exponent(value: Any) -> Any:
    return gmpy2.mpfr(int(value)) if isinstance(value, int | np.integer) and value < 0 else value


def _name_of(function: Any) -> str:
    name = getattr(function, "__name__", type(function).__name__)
    module = str(getattr(function, "__module__", None) or "builtins").partition(".")[0]
    return name if module == "builtins" else f"{module}.{name}"
