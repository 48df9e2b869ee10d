"""Prints the source of tables.py.

Send the output to another file and move that into place. Redirecting it straight to tables.py
would empty that file before the package imports it.
"""

from collections.abc import Callable
from typing import Any

import mpmath

from pvbench.methods.compiling.double_double import to_pair
from pvbench.reference.exact import Big

_mp = mpmath.MPContext()
_mp.dps = 120  # the linear systems of `_rational` are ill-conditioned, and lose many digits


def _descending(coefficients: list[Big]) -> tuple[float, ...]:
    return tuple(float(c) for c in reversed(coefficients))


def _power_series(series: list[Big], power: Big) -> list[Big]:
    """The coefficients of (1 + s_1 v + s_2 v² + …)^power, by Miller's recurrence."""
    result = [_mp.one]
    for n in range(1, len(series)):
        terms = (((power + 1) * k - n) * series[k] * result[n - k] for k in range(1, n + 1))
        result.append(_mp.fsum(terms) / n)
    return result


def _rational(
    function: Callable[[Big], Big], start: float, scale: float, degree: int
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """P/Q of degrees (degree − 1, degree) that interpolates the function on [start, ∞).

    The points are Chebyshev's in w/(w + scale), where w is the distance from `start`.
    """
    shares = [_mp.sinpi(_mp.mpf(2 * i + 1) / (8 * degree)) ** 2 for i in range(2 * degree)]
    points = [start + scale * share / (1 - share) for share in shares]
    values = [function(point) for point in points]
    rows = [
        [point**k for k in range(degree)] + [-value * point**k for k in range(1, degree + 1)]
        for point, value in zip(points, values, strict=True)
    ]
    solution = list(_mp.lu_solve(_mp.matrix(rows), _mp.matrix(values)))
    return _descending(solution[:degree]), _descending([_mp.one, *solution[degree:]])


def _gamma_remainder(a: Big) -> Big:
    """R(a), where π (Γ(a + 1)/Γ(a + ½))² = 1 + a (π − R(a))."""
    return _mp.pi - (_mp.pi * (_mp.gamma(a + 1) / _mp.gamma(a + 0.5)) ** 2 - 1) / a


def _erfc_remainder(z: Big) -> Big:
    """K(z), where √π e^(z²) erfc z = 1/(z + K(z))."""
    return 1 / (_mp.sqrt(_mp.pi) * _mp.exp(z * z) * _mp.erfc(z)) - z


def tables() -> list[tuple[str, str, Any]]:
    """Each table's name, what it holds, and its value."""
    half = _mp.mpf(0.5)
    sinh_series = [1 / (4**k * _mp.factorial(2 * k + 1)) for k in range(13)]
    d = _power_series(sinh_series, -half)
    # At t = 0 the large-df expansion must give p = 1, so its sum there is 1 over its Γ ratio.
    expansion_at_zero = [d[k] * _mp.rf(half, 2 * k) for k in range(11)]
    remainder_at_one = _erfc_remainder(_mp.one)

    def central_rows(terms: int) -> Any:
        return tuple((float(k), (2 * k - 1) / (k * (2 * k + 1))) for k in range(terms, 1, -1))

    def tail_rows(terms: int) -> Any:
        binomials = {k: _mp.rf(half, k) / _mp.factorial(k) for k in range(terms, 1, -1)}
        return tuple((float(k), float(binomial)) for k, binomial in binomials.items())

    return [
        ("PI", "π", to_pair(+_mp.pi)),
        ("LN2", "ln 2", to_pair(+_mp.ln2)),
        ("THIRD", "1/3", to_pair(_mp.one / 3)),
        ("FIFTH", "1/5", to_pair(_mp.one / 5)),
        ("INVERSE_ROOT_PI", "1/√π", to_pair(1 / _mp.sqrt(_mp.pi))),
        (
            "EXP_SERIES",
            "(e^r − 1 − r − r²/2)/r³",
            _descending([1 / _mp.factorial(k) for k in range(3, 15)]),
        ),
        (
            "ATANH_SERIES",
            "(atanh s − s − s³/3 − s⁵/5)/s⁷, in s²",
            _descending([_mp.one / k for k in range(7, 29, 2)]),
        ),
        (
            "GAMMA_REMAINDER",
            "R(a), where π (Γ(a + 1)/Γ(a + ½))² = 1 + a (π − R(a)): numerator and denominator",
            _rational(_gamma_remainder, 0, 3, 11),
        ),
        ("ERFC_AT_ONE", "K(1), where √π e^(z²) erfc z = 1/(z + K(z))", to_pair(remainder_at_one)),
        (
            "ERFC_SLOPE",
            "(K(1) − K(z))/(z − 1) for z ≥ 0.65: numerator and denominator",
            _rational(lambda z: (remainder_at_one - _erfc_remainder(z)) / (z - 1), 0.65, 3, 10),
        ),
        (
            "GAMMA_RATIO_SERIES",
            "(Γ(a + ½)/(Γ(a) √T) − 1) T², in 1/T²",
            _descending(_power_series(expansion_at_zero, -_mp.one)[1:]),
        ),
        (
            "EXPANSION",
            "Rows (d_k, s (s + 1), s + 1) for s = 2k − 3/2; (sinh(v/2)/(v/2))^−½ = Σ d_k v^2k",
            tuple((float(d[k]), (2 * k - 1.5) * (2 * k - 0.5), 2 * k - 0.5) for k in range(1, 13)),
        ),
        ("CENTRAL_SERIES", "Rows (k, (2k − 1)/(k (2k + 1))), enough for y ≤ ½", central_rows(52)),
        ("SHORT_CENTRAL_SERIES", "The same for y ≤ 1/9 and t² ≤ 1", central_rows(18)),
        ("NEAR_ZERO_SERIES", "The same for y and t² ≤ 2^−12", central_rows(5)),
        ("TAIL_SERIES", "Rows (k, (½)_k/k!), enough for x ≤ ½", tail_rows(54)),
        ("FAR_TAIL_SERIES", "The same for x ≤ 2^−8", tail_rows(7)),
    ]


def _lines(value: Any, indent: str) -> list[str]:
    """A tuple as ruff lays it out: on one line if it is short, else an item to a line."""
    if not isinstance(value, tuple) or (len(value) <= 3 and not isinstance(value[0], tuple)):
        return [f"{indent}{value!r},"]
    inner = [line for item in value for line in _lines(item, indent + "    ")]
    return [f"{indent}(", *inner, f"{indent}),"]


def source() -> str:
    head = '"""Written by generate.py. Polynomials are listed from the highest power down."""'
    blocks = [
        f"#: {about}\n{name} = " + "\n".join(_lines(value, "")).removesuffix(",")
        for name, about, value in tables()
    ]
    return "\n\n".join([head, *blocks]) + "\n"


if __name__ == "__main__":
    print(source(), end="")
