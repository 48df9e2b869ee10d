"""Elementary functions that work at any precision, for use in place of `math`'s.

They take doubles, also in compiled kernels, and the numbers of mpmath and gmpy2. Code that uses
them can be run at another working precision, and its error can be split into parts. The functions
of `math` would round every number to a double.

>>> sqrt(2.0)
1.4142135623730951
>>> with gmpy2.context(precision=113):
...     print(sqrt(gmpy2.mpfr(2)))
1.41421356237309504880168872420969798
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar

import gmpy2
import mpmath

from pvbench.methods.compiling.interpreter import C_NAMES
from pvbench.methods.compiling.jit import before_compiling

#: A double, an mpmath number or an MPFR number.
Real: TypeAlias = Any

#: An mpmath context of 60 digits, for a plugin that defines its own `Method.stages`.
HIGH = mpmath.MPContext()
HIGH.dps = 60

_Function = TypeVar("_Function", bound=Callable[..., Any])


def takes_precision(function: _Function) -> _Function:
    """Mark a function that rounds its own results, such as a generator of coefficients.

    It has a parameter `precision: Precision = DOUBLE`. At another working precision it is not
    emulated: it is called as it is, with that precision.
    """
    vars(function)["emulated"] = lambda precision: partial(function, precision=precision)
    return function


def in_mpfr(name: str) -> Callable[[Real], Real]:
    """MPFR's correctly rounded version of the function that `math` has under this name."""
    found: Callable[[Real], Real] = getattr(gmpy2, name)
    return (lambda x: found(x)[0]) if name == "lgamma" else found  # It also returns Γ's sign.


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
    double, mpfr = getattr(math, name), in_mpfr(name)

    def function(x: Real) -> Real:
        if isinstance(x, gmpy2.mpfr):
            return mpfr(x)
        if hasattr(x, "context"):
            return getattr(x.context, "loggamma" if name == "lgamma" else name)(x)
        return double(x)

    def register() -> None:
        from numba.extending import overload

        # Inlined, because these lambdas share a name, and cached kernels could mix them up.
        overload(function, jit_options={"forceinline": True})(lambda x: lambda x: double(x))

    function.__name__ = function.__qualname__ = name
    function.__doc__ = _DOCSTRING.format(name=name, meaning=meaning, example=example, result=result)
    vars(function)["emulated"] = lambda _: mpfr
    before_compiling(register)
    C_NAMES[function] = C_NAMES[double]
    return function


asin = _elementary("asin", "The arcsine of x, in radians", "round(2 * asin(1.0), 5)", "3.14159")
atan = _elementary("atan", "The arctangent of x, in radians", "round(4 * atan(1.0), 5)", "3.14159")
cos = _elementary("cos", "The cosine of x radians", "cos(0.0)", "1.0")
erfc = _elementary("erfc", "The complementary error function of x", "erfc(0.0)", "1.0")
exp = _elementary("exp", "e to the power x", "round(exp(1.0), 5)", "2.71828")
expm1 = _elementary("expm1", "exp(x) − 1, accurate near 0", "expm1(1e-20)", "1e-20")
gamma = _elementary("gamma", "Γ(x)", "gamma(5.0)", "24.0")
lgamma = _elementary("lgamma", "ln Γ(x), for x > 0", "round(lgamma(3.0), 5)", "0.69315")
log = _elementary("log", "The natural log of x", "round(log(2.0), 5)", "0.69315")
log1p = _elementary("log1p", "ln(1 + x), accurate near 0", "log1p(1e-20)", "1e-20")
sin = _elementary("sin", "The sine of x radians", "round(sin(1.0), 5)", "0.84147")
sqrt = _elementary("sqrt", "The square root of x", "sqrt(2.25)", "1.5")
