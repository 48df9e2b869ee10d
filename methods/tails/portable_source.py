"""The code of `portable`: what the workbench measures, and what `pvbench export` translates.

With a = df/2, r = t²/df, x = 1/(1 + r), y = 1 − x, and g the density at t = 0,

    S(p, q, z) = Σ (1 − q)_n z^n / (n! (p + n)), over n ≥ 1          DLMF 8.17.7
    1 − p = 2g t √x (1 + S(½, a, y)/2)                               for t < 2 and r < 1
    p = 2g √(1/t² + 1/df) x^a · 2F1(½, 1; a + 1; −1/r)               elsewhere

Neither x^a nor g is formed from a rounded x or from lgamma, which is where the classic methods
lose their digits. Both forms hold at an infinite df. Below df = 0.1 the second is near 1, and its
log would keep only its absolute accuracy. There, p = (g/a) √df x^a (1 + a S(a, ½, x)), and the
constant is what makes this and the first form sum to 1 at x = ½.

Everything after the imports is exported, comments included. So it is ASCII, uses only a few kinds
of statement, and has only doubles. It never divides by zero, takes the log of zero or overflows
in exp, since Python would raise. `portable_arithmetic` explains `times`, `over` and the meter.
"""

from math import inf, nan

from pvbench.methods.arithmetic import Real, exp, log, log1p, sqrt
from pvbench.methods.compiling.jit import helper
from pvbench.methods.tails.portable_arithmetic import Meter, isnan, matters, over, times

TOL = 1e-16
LARGEST = 1.7976931348623157e308
#: For callers who want the default tolerance, and no count.
_UNREAD: Meter = [TOL, 0.0]


@helper
def _peak_density(df: Real) -> Real:
    """The density at t = 0: 1/sqrt(2 pi) times an asymptotic series in 1/df."""
    ratio = 1.0
    # Raise df to where the series is exact, by gamma(a + 1) = a gamma(a).
    while df < 32:
        ratio *= df * (df + 2) / ((df + 1) * (df + 1))
        df += 2
    h = 1 / min(df, 1e20)
    z = h * h
    rest = 1 / 20 - z * (17 / 112 - z * (31 / 36 - z * 691 / 88))
    series = 0.25 - z * (1 / 24 - z * rest)
    return 0.39894228040143267793994605993438187 * sqrt(ratio) * exp(-h * series)


@helper
def _decay(t: Real, df: Real) -> Real:
    """The exponent (df/2) ln(1 + t^2/df), even if df or t^2 is infinite."""
    if t <= 1e-9 * sqrt(df):
        return times(t, over(t, 2))
    r = times(over(t, df), t)
    if r > 1e300:
        return times(df, log(t) - log(df) / 2)
    return times(df, log1p(r) / 2)


@helper
def _beta_series(p: Real, z: Real, qz: Real, meter: Meter) -> Real:
    """The sum over n of (1-q)...(n-q) z^n / (n! (p+n)), given q z (DLMF 8.17.7)."""
    total, term, n = 0.0, 1.0, 0.0
    while matters(term, meter):
        n += 1
        term *= z - over(qz, n)
        total += term / (p + n)
    return total


@helper
def _tail_fraction(w: Real, h: Real, meter: Meter) -> Real:
    """The continued fraction for 2F1(1/2, 1; df/2 + 1; -df w), where h = 1/df."""
    total, term, n = 1.0, 1.0, 0.0
    older, newer = 1.0, 1.0
    # Sum the steps between convergents, from their last two denominators.
    while matters(term, meter):
        lower = 1 + 2 * n * h
        rise = w * (n + 1) * (1 + n * h) / (lower * (lower + 2 * h)) * older
        older = newer
        newer += rise
        term *= -rise / newer
        total += term
        n += 1
    return total


@helper
def t_log_pvalue(t: Real, df: Real, meter: Meter = _UNREAD) -> Real:
    """The natural log of the two-sided p-value, even where p underflows."""
    if isnan(t) or isnan(df) or df <= 0:
        return nan
    t = abs(t)
    r = times(over(t, df), t)
    if t < 2 and r < 1:
        # Near the centre, sum the area between -t and t.
        series = _beta_series(0.5, r / (1 + r), over(times(t, t), 2 + 2 * r), meter)
        return log1p(times(-t, _peak_density(df) * (2 + series) / sqrt(1 + r)))
    if df < 0.1:
        # p can be near 1 even in the tail, so every part is in proportion to df.
        a = over(df, 2)
        centre = exp((a - 0.5) * log(2)) * (2 + _beta_series(0.5, 0.5, over(a, 2), meter))
        whole = times(a, centre + _beta_series(a, 0.5, 0.25, meter))
        part = times(a, _beta_series(a, 1 / (1 + r), 0.5 / (1 + r), meter))
        return log1p(part) - log1p(whole) + a * log(2) - _decay(t, df)
    # The caps here and in the density change no digit. They keep off underflow.
    w = 1 / min(times(t, t), 1e40)
    front = 2 * _peak_density(df) * sqrt(w + 1 / df)
    return log(front * _tail_fraction(w, 1 / df, meter)) - _decay(t, df)


@helper
def t_pvalue(t: Real, df: Real, meter: Meter = _UNREAD) -> Real:
    """The two-sided p-value of t, for any positive df, whole or not."""
    return exp(t_log_pvalue(t, df, meter))


def t_critical_value(alpha: Real, df: Real, meter: Meter = _UNREAD) -> Real:
    """The positive t whose two-sided p-value is alpha."""
    if not (df > 0 and 0 <= alpha <= 1):
        return nan
    if alpha == 1:
        return 0.0
    if alpha == 0 or t_log_pvalue(LARGEST, df, meter) > log(alpha):
        return inf
    # Newton's method on ln(-ln p) against ln t, from where exp(-decay) is near alpha.
    goal = log(alpha)
    depth = over(-goal, df)
    guess = depth + log(-goal / (0.5 + depth)) / 2
    t = exp(min(guess, 709.0))
    for _ in range(30):
        log_p = t_log_pvalue(t, df, meter)
        slope = 2 * _peak_density(df) * exp(-_decay(t, df) - log_p)
        step = -log_p * log(goal / log_p) * sqrt(over(1 / t, t) + 1 / df) / slope
        t = min(times(t, exp(step)), LARGEST)
        if abs(step) < 1e-9:
            break
    return t


def welch_pvalue(
    mean1: Real, sd1: Real, n1: Real, mean2: Real, sd2: Real, n2: Real, meter: Meter = _UNREAD
) -> Real:
    """The two-sided p-value of Welch's test, from sample sds and each n at least 2."""
    scale = max(sd1, sd2)
    if not (sd1 >= 0 and sd2 >= 0 and scale > 0 and n1 >= 2 and n2 >= 2):
        return nan
    # Work in units of the larger sd. Halve means whose difference could overflow.
    shrink = 1.0
    if max(abs(mean1), abs(mean2)) > 1e300:
        shrink = 0.5
    gap = over(times(mean1, shrink) - times(mean2, shrink), scale)
    v1 = over(times(over(sd1, scale), over(sd1, scale)), n1)
    v2 = over(times(over(sd2, scale), over(sd2, scale)), n2)
    # An infinite sd makes t zero, and an infinite n can make it infinite.
    if scale == inf or gap == 0:
        return t_pvalue(gap, 1.0, meter)
    if v1 + v2 == 0:
        return t_pvalue(gap * inf, 1.0, meter)
    share1 = v1 / (v1 + v2)
    share2 = v2 / (v1 + v2)
    df = over(1, over(times(share1, share1), n1 - 1) + over(times(share2, share2), n2 - 1))
    return t_pvalue(over(gap, shrink * sqrt(v1 + v2)), df, meter)
