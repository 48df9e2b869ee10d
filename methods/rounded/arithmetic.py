"""Double-double operations that share one error bound, and the exp and log made of them.

Each operation here takes and returns normalised pairs, whose low part is at most half an ulp of
the high part. It then errs by less than ε = 2^−101 of its result, or of its larger term if it
subtracts. So do `dd.add`, `dd.add_double` and `dd.subtract`. The worst is the quotient, whose
roundings add up to 21 · 2^−106.

Errors in this package are relative unless they are called absolute, and are counted in ε. The
third of ε that no operation uses covers the products of errors, which the counts leave out.
"""

import math

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.jit import formula, inlined
from pvbench.reference.exact import working_bits

EPSILON = 2.0**-101
#: Enough to work out a constant whose pair is right to its last bit.
CONSTANT_BITS = 160
#: After this many halvings an argument of `_expm1` is under 0.035, where the Taylor terms past
#: the fourteenth are less than 2^−107 of the sum.
_HALVINGS, _TAYLOR_TERMS = 5, 14

with working_bits(CONSTANT_BITS) as _mp:
    _LN2 = dd.to_pair(+_mp.ln2)
    _INVERSE_FACTORIALS = tuple(
        dd.to_pair(_mp.one / math.factorial(k)) for k in range(_TAYLOR_TERMS, 0, -1)
    )


@formula
def product(a: Pair, b: Pair) -> Pair:
    return dd.normalised(dd.multiply(a, b))


@formula
def quotient(a: Pair, b: Pair) -> Pair:
    return dd.normalised(dd.divide(a, b))


@formula
def square_root(a: Pair) -> Pair:
    return dd.normalised(dd.root(a))


@formula
def multiply_add(a: Pair, b: Pair, c: Pair) -> Pair:
    return dd.add(dd.multiply(a, b), c)


@formula
def polynomial(coefficients: tuple[Pair, ...], x: Pair) -> Pair:
    """Horner's rule, with the highest power first."""
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = multiply_add(total, x, coefficient)
    return total


@formula
def _expm1(w: Pair) -> Pair:
    """e^w − 1 for w from 0 to ln 3, to 14ε.

    The Taylor series at w/32 costs 3ε, and each of the five doublings, e^2w − 1 = g² + 2g, costs
    1ε. Together the doublings magnify an error by w e^w/(e^w − 1), which is at most 1.65.
    """
    small = dd.scaled(w, 0.5**_HALVINGS)
    growth = product(small, polynomial(_INVERSE_FACTORIALS, small))
    for _ in range(_HALVINGS):
        growth = multiply_add(growth, growth, dd.scaled(growth, 2.0))
    return growth


@formula
def exp_of_negative(decay: Pair) -> tuple[Pair, float]:
    """e^−decay as a number from 1 to 2 and a binary exponent, to (2 decay + 10)ε.

    In k ln 2 − decay, the constant and the operation each cost an absolute (decay + 1)ε. Then
    half the error of `_expm1` reaches the result, and adding 1 costs 1ε.
    """
    k = dd.nearest_whole(decay[0] / _LN2[0] + 0.5)
    rest = multiply_add(_LN2, (k, 0.0), (-decay[0], -decay[1]))
    return dd.add_double(_expm1(rest), 1.0), -k


@inlined
def log1p_plus_doublings(f: Pair, doublings: float) -> Pair:
    """ln(1 + f) + doublings · ln 2 for f from 0 to 2, to 19ε.

    The C library's log1p is a guess g, of which 35 bits need be right. The rest is ln(1 + d) =
    d − d²/2, where 1 + d = (1 + f)/e^g. It has the 14ε of `_expm1`, 1ε from the subtraction in d,
    1ε from all else that is done to so small a number, and 1ε from the sum. ln 2 adds 2ε.
    """
    guess = math.log1p(f[0])
    growth = _expm1((guess, 0.0))
    d = quotient(dd.subtract(f, growth), dd.add_double(growth, 1.0))
    logarithm = dd.add_double(dd.add_double(d, -d[0] * d[0] / 2), guess)
    return multiply_add(_LN2, (doublings, 0.0), logarithm)
