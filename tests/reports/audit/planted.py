"""Implementations with mistakes planted in them: on NumPy and SciPy, and on our own functions."""

import math

import numpy as np
from scipy import special, stats

import pvbench

each = np.vectorize
lgamma = each(math.lgamma)


class Ours:
    @staticmethod
    def sf(t, df):
        return pvbench.pvalue(t, np.where(df > 0, df, np.nan), "greater")

    @staticmethod
    def isf(q, df):
        return pvbench.critical_value(q, np.where(df > 0, df, np.nan), "greater")


class SciPy:
    """Its own faults are at the df that `SOUND` leaves out."""

    @staticmethod
    def sf(t, df):
        return special.stdtr(df, -t)

    isf = staticmethod(stats.t.isf)


def changed_df(df, mistakes):
    df = np.asarray(df, float) + ("df-off-by-one" in mistakes)
    df = np.floor(df) if "whole-df" in mistakes else df
    return np.where(df > 200, np.inf, df) if "normal-shortcut" in mistakes else df


def lgamma_noise(df):
    """What three lgammas lose, beside the series for the same ratio."""
    a = np.clip(df / 2, 50, 1e15)
    series = np.log(a) / 2 - 1 / (8 * a) + 1 / (192 * a**3) - 1 / (640 * a**5)
    return np.where((df > 100) & (df < np.inf), lgamma(a + 0.5) - lgamma(a) - series, 0)


def tail(library, *mistakes):
    """The two-sided p-value."""

    def function(t, df):
        df = changed_df(df, mistakes)
        if "argument" in mistakes:
            x = np.where(df < np.inf, df / (df + t * t), 0)
            t = np.copysign(np.where(x > 0.5, np.sqrt(df * (1 - x) / x), t), t)
        t = t if "sign" in mistakes else np.abs(t)
        half = 1 - library.sf(-t, df) if "one-minus-cdf" in mistakes else library.sf(t, df)
        p = half if "one-sided" in mistakes else 2 * half
        p = p * np.exp(lgamma_noise(df)) if "lgamma" in mistakes else p
        p = p * (special.gamma(df / 2) / special.gamma(df / 2)) if "overflow" in mistakes else p
        return printed(".7g", p) if "tolerance" in mistakes else p

    return function


def printed(style, values):
    return each(lambda value: float(format(value, style)), otypes=[float])(values)


def variance(v, mistakes):
    squares = v @ v - v.sum() ** 2 / len(v) if "one-pass-variance" in mistakes else v.var() * len(v)
    return squares / (len(v) - ("population-variance" not in mistakes))


def moments(x, y, mistakes):
    """The difference of the means, its standard error and Welch's df."""
    unit = 1.0 if "scale" in mistakes else 2.0 ** np.frexp(np.abs(np.append(x, y)).max())[1]
    x, y, n, m = x / unit, y / unit, len(x), len(y)
    a, b = variance(x, mistakes) / n, variance(y, mistakes) / m
    df = (a + b) ** 2 / (a * a / (n - 1) + b * b / (m - 1))
    if "welch-1947-df" in mistakes:
        df = (a + b) ** 2 / (a * a / (n + 1) + b * b / (m + 1)) - 2
    df = n + m - 2 if "pooled-df" in mistakes else df
    return (x.mean() - y.mean()) * unit, np.sqrt(a + b) * unit, df


def welch(library, *mistakes):
    def function(x, y):
        difference, stderr, df = moments(x, y, mistakes)
        return float(tail(library, *mistakes)(difference / stderr, df))

    return function


def welch_low(library, *mistakes):
    """The low end of the interval."""

    def function(x, y):
        difference, stderr, df = moments(x, y, mistakes)
        q = 0.05 if "one-sided" in mistakes else 0.025
        difference = abs(difference) if "sign" in mistakes else difference
        return difference - float(library.isf(q, changed_df(df, mistakes))) * stderr

    return function


def one_sample_less(library, *mistakes):
    def function(x, mu):
        unit = 1.0 if "scale" in mistakes else 2.0 ** np.frexp(np.abs(x).max())[1]
        t = (x.mean() - mu) / unit / np.sqrt(variance(x / unit, mistakes) / len(x))
        t = -abs(t) if "sign" in mistakes else t
        t = -t if "one-sided" in mistakes else t
        df = changed_df(len(x) - 1, mistakes)
        return float(1 - library.sf(t, df) if "one-minus-cdf" in mistakes else library.sf(-t, df))

    return function


def isf(library, *mistakes):
    def function(q, df):
        q = q / 2 if "one-sided" in mistakes else q
        df = changed_df(df, mistakes)
        t = -library.isf(1 - q, df) if "one-minus-cdf" in mistakes else library.isf(q, df)
        if "argument" in mistakes:
            x = np.where(df < np.inf, df / (df + t * t), 0)
            t = np.copysign(np.where(x > 0.5, np.sqrt(df * (1 - x) / x), t), t)
        if "tolerance" in mistakes:  # as a bisection leaves it
            mantissa, exponent = np.frexp(t)
            t = np.ldexp(np.round(mantissa * 0.7 * 2**30) / 0.7 / 2**30, exponent)
        return np.abs(t) if "sign" in mistakes else t

    return function


def textbook_density(t, df):
    front = special.gamma((df + 1) / 2) / special.gamma(df / 2) / np.sqrt(df * np.pi)
    return front * np.exp(-(df + 1) / 2 * np.log1p(t * t / df))


def density_by_lgamma(t, df):
    front = special.gammaln((df + 1) / 2) - special.gammaln(df / 2) - np.log(df * np.pi) / 2
    return np.exp(front - (df + 1) / 2 * np.log1p(t * t / df))
