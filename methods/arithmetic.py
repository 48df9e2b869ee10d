"""Elementary functions that serve doubles, in kernels too, and high-precision numbers alike."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import gmpy2
import mpmath

from pvbench.methods.compiling.interpreter import C_NAMES
from pvbench.methods.compiling.jit import before_compiling

#: A double, an mpmath number or an MPFR number.
Real: TypeAlias = Any

#: The arithmetic in which a method is run again to find where its error comes from.
HIGH = mpmath.MPContext()
HIGH.dps = 60


class PrecisionLostError(TypeError):
    """Code that should have run in high precision went through a double."""


def _refuse_double(value: Real) -> float:
    raise PrecisionLostError("it converts a high-precision number to a double")


# Otherwise `math.exp` would take one in silence, and rounding would pass for truncation.
HIGH.mpf.__float__ = _refuse_double


def _for_both(name: str) -> Callable[[Real], Real]:
    double = getattr(math, name)

    def function(x: Real) -> Real:
        if isinstance(x, gmpy2.mpfr):
            return getattr(gmpy2, name)(x)
        return getattr(x.context, name)(x) if hasattr(x, "context") else double(x)

    def register() -> None:
        from numba.extending import overload

        # Inlined, because these lambdas share a name, and cached kernels could mix them up.
        overload(function, jit_options={"forceinline": True})(lambda x: lambda x: double(x))

    function.__name__ = function.__qualname__ = name
    before_compiling(register)
    C_NAMES[function] = name
    return function


asin = _for_both("asin")
cos = _for_both("cos")
exp = _for_both("exp")
expm1 = _for_both("expm1")
log = _for_both("log")
log1p = _for_both("log1p")
sin = _for_both("sin")
sqrt = _for_both("sqrt")
