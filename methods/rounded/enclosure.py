"""The two-sided p-value in double-double (a sum of two doubles), with a bound on its error.

These are the two formulas of `reference/tail.py`. With a = df/2, r = t²/df, x = 1/(1 + r),
y = 1 − x and the front factor H = x^a Γ(a + ½)/(Γ(a + 1) √π):

    1 − p = H t √(df x) · 2F1(a + ½, 1; 3/2; y)       a series of positive terms
    p     = H √(1 + 1/r) · 2F1(½, 1; a + 1; −1/r)     Gauss's continued fraction

Both add and multiply positive numbers only, so relative errors add up, and a bound is a count of
operations. Its unit is ε = 2^−101, the `EPSILON` of `arithmetic.py`. Each function returns its
bound beside its value, or states it in its docstring. Where a number underflows, it is added to
one so much larger that the loss is far below ε.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.intrinsics import where
from pvbench.methods.compiling.jit import Kernel, formula, helper, inlined
from pvbench.methods.compiling.threads import in_slices
from pvbench.methods.rounded.arithmetic import (
    CONSTANT_BITS,
    EPSILON,
    exp_of_negative,
    log1p_plus_doublings,
    multiply_add,
    polynomial,
    product,
    quotient,
    square_root,
)
from pvbench.reference.arrays import Array, with_df
from pvbench.reference.error import Truth
from pvbench.reference.exact import working_bits

#: The series is used while t and r are both within these limits. At the limits it needs about as
#: many terms as the fraction. Within them p is over 6e-5, so 1 − (1 − p) loses at most 14 bits.
SERIES_MOST_T, SERIES_MOST_RATIO = 4.0, 0.5
#: The series and the fraction stop when their relative truncation error is at most this, which is
#: near the bound on their rounding errors.
_TOLERANCE = 2.0**-92
#: A p below about exp(−_MOST_DECAY) is given as 0, so that binary exponents fit in 32 bits.
_MOST_DECAY = 2.0**30
#: The binary exponent given to a p of 0. `Truth` needs it to be below that of any other result.
_EXPONENT_OF_ZERO = -2e9
#: A larger df, infinity included, is taken as this. That changes p by about t⁴/df, and t² is
#: under 2^32 wherever p is not given as 0.
_MOST_DF = 2.0**200
#: For a ≥ _LEAST_A, the asymptotic series S below is within 2^−104 after _GAMMA_TERMS terms.
_LEAST_A, _GAMMA_TERMS = 20.0, 14

with working_bits(CONSTANT_BITS) as _mp:
    _PI = dd.to_pair(+_mp.pi)
    #: The coefficients c_n of S = ln(Γ(b) √b/Γ(b + ½)) = Σ c_n/b^(n − 1), summed over even n. The
    #: error of S is less than the first term that is left out.
    _GAMMA_SERIES = tuple(
        dd.to_pair((2 - _mp.ldexp(2, -n)) * _mp.bernoulli(n) / (n * (n - 1)))
        for n in range(2 * _GAMMA_TERMS, 0, -2)
    )


@formula
def _ratio(t: float, df: float) -> tuple[Pair, float]:
    """r, within ε, as a mantissa from 1 to 2 and a binary exponent, so that it cannot overflow."""
    t_exponent, df_exponent = dd.exponent_of(t), dd.exponent_of(df)
    t, df = dd.shifted(t, -t_exponent), dd.shifted(df, -df_exponent)
    mantissa = quotient(dd.two_product(t, t), (df, 0.0))
    excess = dd.exponent_of(mantissa[0])
    return dd.shifted_pair(mantissa, -excess), 2 * t_exponent - df_exponent + excess


@formula
def _split_for_log(mantissa: Pair, exponent: float) -> tuple[Pair, float]:
    """f and k such that 1 + r = (1 + f) 2^k.

    Their errors, including that of r, cause a relative error of at most 4ε in ln(1 + r).
    """
    scaled_one = dd.shifted(1.0, -exponent)
    reduced = dd.add_double(dd.add_double(mantissa, -1.0), scaled_one)
    return where(exponent < 0, (dd.shifted_pair(mantissa, exponent), 0.0), (reduced, exponent))


@inlined
def _front_factor(df: float, log_of_inverse_x: Pair) -> tuple[Pair, float, float]:
    """H as a mantissa and a binary exponent, and its bound.

    The asymptotic series S needs a large argument, so it is evaluated at b = a + steps, where
    `steps` is the least whole number that makes b ≥ _LEAST_A. By Γ(z + 1) = z Γ(z), H is then
    e^−decay/√(πb) times one factor for each step, where decay = a ln(1/x) + S. In units of ε, the
    bound is the sum of:

        25 × decay        23 from the log, and 1 each from the product with a and the sum with S
        1                 the absolute error of S (S is under 1/160)
        2 × decay + 10    the exponential
        2 × steps + 1     two products for each step, and one quotient
        4                 2 from √(πb), and 2 from the operations that join the three parts
        1                 the cap on df
    """
    above, below, steps = dd.ONE, dd.ONE, 0.0
    while df / 2 + steps < _LEAST_A:
        steps += 1
        above = product(above, dd.two_sum(df, 2 * steps))
        below = product(below, dd.two_sum(df, 2 * steps - 1))
    b = dd.two_sum(df / 2, steps)
    inverse = quotient(dd.ONE, b)
    series = product(inverse, polynomial(_GAMMA_SERIES, product(inverse, inverse)))
    decay = multiply_add(log_of_inverse_x, (df / 2, 0.0), series)
    power, exponent = exp_of_negative(decay)
    front = quotient(product(power, quotient(above, below)), square_root(product(_PI, b)))
    return front, exponent, (27 * decay[0] + 2 * steps + 17) * EPSILON


@inlined
def _series(t: float, df: float, ratio: Pair) -> tuple[Pair, float, float]:
    """(1 − p)/H, its bound, and the number of terms.

    Each term is the last times y (df + 2n − 1)/(2n + 1). That factor moves steadily towards
    y ≤ ⅓, so it is under ½ long before the sum stops. The last term therefore bounds the sum of
    the terms that are left out. Rounding adds, in units of ε:

        9 for each term    5 from y, 3 to make the term from the last, and 1 to add it
        7                  3 from √x (the same as from x), 1 from √df, and 3 from the products
    """
    x = quotient(dd.ONE, dd.add_double(ratio, 1.0))
    y = product(ratio, x)
    total, term, n = dd.ONE, dd.ONE, 0.0
    while term[0] > _TOLERANCE * total[0]:
        n += 1
        factor = quotient(product(y, dd.two_sum(df, 2 * n - 1)), (2 * n + 1, 0.0))
        term = product(term, factor)
        total = dd.add(total, term)
    value = product(product(product(square_root(x), square_root((df, 0.0))), total), (t, 0.0))
    return value, term[0] / total[0] + (9 * n + 7) * EPSILON, n


@inlined
def _fraction(df: float, inverse_ratio: Pair) -> tuple[Pair, float, float]:
    """p/H, its bound, and the number of terms.

    The fraction is 1/(1 + c₁/(1 + c₂/(1 + …))), with c_n = n (df + n − 1)/(r (df + 2n − 2)
    (df + 2n)). Its convergents A_n/B_n lie on either side of it by turns, and the last two are
    c₁ … c_n/(B_n B_n−1) apart. That gap bounds the truncation error. Rounding adds, in units of ε:

        14 for each term    7 in A and 7 in B: 2 from 1/r, 4 to make c_n, and 1 for the recurrence
        5                   3 from √(1 + 1/r), 1 from the quotient A/B, and 1 from the product
    """
    element = quotient(inverse_ratio, dd.two_sum(df, 2.0))
    last_top, top = dd.ONE, dd.ONE
    last_bottom, bottom = dd.ONE, dd.add_double(element, 1.0)
    determinant, n = element[0], 1.0
    while determinant > _TOLERANCE * top[0] * last_bottom[0]:
        n += 1
        above = product(product(inverse_ratio, (n, 0.0)), dd.two_sum(df, n - 1))
        element = quotient(above, product(dd.two_sum(df, 2 * n - 2), dd.two_sum(df, 2 * n)))
        last_top, top = top, multiply_add(element, last_top, top)
        last_bottom, bottom = bottom, multiply_add(element, last_bottom, bottom)
        determinant *= element[0]
    value = product(square_root(dd.add_double(inverse_ratio, 1.0)), quotient(top, bottom))
    return value, determinant / (top[0] * last_bottom[0]) + (14 * n + 5) * EPSILON, n


@helper
def _enclose_one(t: float, df: float) -> tuple[float, float, float, float, float]:
    """p as (high + low) 2^exponent with high from ½ to 1, its bound, and the number of terms."""
    if math.isnan(t) or math.isnan(df):
        return math.nan, 0.0, 0.0, 0.0, 0.0
    df = min(df, _MOST_DF)
    mantissa, scale = _ratio(t, df)
    f, doublings = _split_for_log(mantissa, scale)
    log_of_inverse_x = log1p_plus_doublings(f, doublings)
    if t == math.inf or df / 2 * log_of_inverse_x[0] > _MOST_DECAY:
        return 0.0, 0.0, _EXPONENT_OF_ZERO, 0.0, 0.0
    front, exponent, front_bound = _front_factor(df, log_of_inverse_x)
    ratio = dd.shifted_pair(mantissa, scale)
    central = t <= SERIES_MOST_T and ratio[0] <= SERIES_MOST_RATIO
    if central:
        rest, rest_bound, terms = _series(t, df, ratio)
    else:
        rest, rest_bound, terms = _fraction(df, dd.shifted_pair(quotient(dd.ONE, mantissa), -scale))
    value, bound = product(front, rest), front_bound + rest_bound + EPSILON
    if central:
        # p has the absolute error of 1 − p, and the subtraction adds an absolute ε.
        complement = dd.shifted_pair(value, exponent)
        value, exponent = dd.subtract(dd.ONE, complement), 0.0
        bound = (complement[0] * bound + EPSILON) / value[0]
    excess = dd.exponent_of(value[0]) + 1
    high, low = dd.shifted_pair(value, -excess)
    return high, low, exponent + excess, bound, terms


def _enclose_each(t: Array, df: Array, out: Array) -> None:
    for i in range(len(t)):
        out[i, 0], out[i, 1], out[i, 2], out[i, 3], out[i, 4] = _enclose_one(abs(t[i]), df[i])


#: Without compiling, a point takes some milliseconds, so only small batches are run that way.
_kernel = Kernel(_enclose_each, largest=100)


@dataclass(frozen=True)
class Enclosure:
    """Each true p-value is within a relative `bound` of its `centre`.

    The exception is a p below about e^(−2^30), whose centre and bound are both 0.
    """

    centre: Truth
    bound: Array
    terms: NDArray[np.int64]


def enclose(t: ArrayLike, df: ArrayLike) -> Enclosure:
    """The two-sided p-value before it is rounded, also far below the smallest double.

    Args:
        t: Any doubles. Their sign is ignored, and a NaN gives NaN.
        df: Degrees of freedom above 0, infinity included. They broadcast with `t`.

    Returns:
        An `Enclosure` of flat arrays. Its bound is under 2^−76 wherever p is over 1e-100000.
        A p below about e^(−2^30) is given as 0, with a bound of 0.

    >>> found = enclose(85, 1384).centre
    >>> found.high.tolist(), found.exponent.tolist()
    ([0.8572028605053352], [-1830])
    """
    flat_t, flat_df, _ = with_df(t, df, "t")
    out = np.empty((len(flat_t), 5))
    in_slices(lambda part: _kernel.run(flat_t[part], flat_df[part], out[part]), len(out))
    high, low, exponent, bound, terms = out.T
    return Enclosure(Truth(high, low, exponent.astype(np.int32)), bound, terms.astype(np.int64))
