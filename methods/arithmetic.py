"""Elementary functions that serve doubles, in kernels too, and high-precision numbers alike.

A kernel that uses these in place of `math`'s can be run again in 60 digits, which is how
`pvbench explain` tells its truncation error from its rounding error.

>>> sqrt(2.0)
1.4142135623730951
>>> print(sqrt(HIGH.mpf(2)))
1.41421356237309504880168872420969807856967187537694807317668
"""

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


# Otherwise `math.exp` would silently round a high-precision number to a double, and `explain` would
# report that rounding as truncation error.
HIGH.mpf.__float__ = _refuse_double


_DOCSTRING = """{meaning}, in the arithmetic of x.

Args:
    x: A double, an mpmath number or an MPFR number.

Returns:
    A number of the same kind and precision. In a kernel, a double that is out of range gives
    an infinity or NaN. Elsewhere it raises, as with `math.{name}`.

>>> {example}
{result}
"""


def _elementary(name: str, meaning: str, example: str, result: str) -> Callable[[Real], Real]:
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
    function.__doc__ = _DOCSTRING.format(name=name, meaning=meaning, example=example, result=result)
    before_compiling(register)
    C_NAMES[function] = name
    return function


asin = _elementary("asin", "The arcsine of x, in radians", "round(2 * asin(1.0), 5)", "3.14159")
cos = _elementary("cos", "The cosine of x radians", "cos(0.0)", "1.0")
exp = _elementary("exp", "e to the power x", "round(exp(1.0), 5)", "2.71828")
expm1 = _elementary("expm1", "exp(x) − 1, accurate near 0", "expm1(1e-20)", "1e-20")
log = _elementary("log", "The natural log of x", "round(log(2.0), 5)", "0.69315")
log1p = _elementary("log1p", "ln(1 + x), accurate near 0", "log1p(1e-20)", "1e-20")
sin = _elementary("sin", "The sine of x radians", "round(sin(1.0), 5)", "0.84147")
sqrt = _elementary("sqrt", "The square root of x", "sqrt(2.25)", "1.5")
