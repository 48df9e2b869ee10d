"""The t-tests: one-sample, paired, pooled and Welch's, from data or from summary statistics."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvbench.methods import Method
from pvbench.methods.moments import statistic as core
from pvbench.reference.arrays import real_array
from pvbench.reference.input_error import InputError
from pvbench.ttests import labels, specification
from pvbench.ttests.observations import Observations, check_kinds, observations_of
from pvbench.ttests.result import TTestResult
from pvbench.ttests.specification import Specification, one_sided

__all__ = ["one_sided", "ttest", "ttest_from_stats"]

_WHOLE = int | np.integer


def ttest(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    paired: bool = False,
    equal_var: bool = False,
    mu: ArrayLike = 0,
    alternative: str = "two-sided",
    conf_level: float = 0.95,
    df_rule: str = "satterthwaite",
    multipliers: tuple[float, float] = specification.UNSCALED,
    axis: int | None = 0,
    nan_policy: str = "omit",
    method: str | Method = "precise",
) -> TTestResult:
    """Test whether the means of x and y differ by mu; by default with Welch's test.

    Dates and durations give results in seconds.

    Args:
        x: The first sample. NaN, None and masked entries are missing values.
        y: The second sample. Without it, the mean of x is tested against mu.
        paired: Whether to test the differences of x and y.
        equal_var: Whether to pool the two variances, as Student's test does.
        mu: The mean, or the difference of the means, under the null hypothesis.
        alternative: "two-sided", "less" or "greater".
        conf_level: The level of the confidence interval.
        df_rule: The df for unequal variances: "satterthwaite" gives the usual Welch's test,
            and "welch" uses Welch's formula of 1947.
        multipliers: (c₁, c₂), to test whether c₁μ₁ − c₂μ₂ = mu. Both are 1 by default.
        axis: The axis that holds the observations. The other axes broadcast into many tests.
        nan_policy: For missing values: "omit", "propagate" or "raise".
        method: The method that computes the p-value, such as "lentz" or "simpson:panels=128".

    Returns:
        A `TTestResult`, whose fields are floats for one test and arrays for many.

    >>> ttest([3.0, 4.0, 1.0, 2.1], [490.2, 340.0, 433.9])
    Welch's t-test, n = 4 and 3
      alternative: the true difference is not 0
      difference = -418.8417, standard error = 43.81419
      t = -9.559498, df = 2.000852, p = 0.01075156
      95% confidence interval: -607.282 to -230.4014
    """
    design = specification.design_of(y is not None, paired, equal_var, df_rule, multipliers)
    asked = Specification.checked(design, mu, alternative, conf_level, method)
    if nan_policy not in ("omit", "propagate", "raise"):
        raise InputError(f"nan_policy must be 'omit', 'propagate' or 'raise', not {nan_policy!r}")
    given = {"x": x} if y is None else {"x": x, "y": y}
    samples = {name: observations_of(values, name) for name, values in given.items()}
    if y is not None and not samples["y"].doubles.ndim:
        _point_to_mu(y, design)
    if check_kinds(samples, {}, asked.mu):
        asked = asked._replace(in_seconds=True)
    groups = [_observations_last(sample, name, axis) for name, sample in samples.items()]
    lengths = [group.doubles.shape[-1] for group in groups]
    shape = _common_shape([*(group.doubles.shape[:-1] for group in groups), asked.mu.doubles.shape])
    if paired:
        groups = _complete_pairs(*groups)
    if type(x) is not np.ndarray or shape:
        _check_labels(given, mu, axis, paired)
    out = asked.statistics(groups, shape)
    if nan_policy != "omit":
        incomplete = (lengths > out[core.N1 : core.N1 + len(groups)].T).any(axis=1)
        if nan_policy == "raise" and incomplete.any():
            raise InputError("the data hold missing values (NaN), and nan_policy is 'raise'")
        out[core.VERDICT, incomplete] = specification.MISSING
    return asked.answer(out, shape, lengths)


def ttest_from_stats(
    mean1: ArrayLike,
    sd1: ArrayLike,
    n1: ArrayLike,
    mean2: ArrayLike | None = None,
    sd2: ArrayLike | None = None,
    n2: ArrayLike | None = None,
    *,
    equal_var: bool = False,
    mu: ArrayLike = 0,
    alternative: str = "two-sided",
    conf_level: float = 0.95,
    df_rule: str = "satterthwaite",
    multipliers: tuple[float, float] = specification.UNSCALED,
    method: str | Method = "precise",
) -> TTestResult:
    """`ttest` from each group's mean, sample standard deviation and size. Arrays broadcast.

    Args:
        mean1: The first group's mean.
        sd1: The first group's standard deviation, with n − 1 as the divisor.
        n1: The first group's size. It may be fractional, such as a sum of weights.
        mean2: The second group's mean. Without it, mean1 is tested against mu.
        sd2: The second group's standard deviation.
        n2: The second group's size.
        equal_var: Whether to pool the two variances, as Student's test does.
        mu: The mean, or the difference of the means, under the null hypothesis.
        alternative: "two-sided", "less" or "greater".
        conf_level: The level of the confidence interval.
        df_rule: The df for unequal variances: "satterthwaite" gives the usual Welch's test,
            and "welch" uses Welch's formula of 1947.
        multipliers: (c₁, c₂), to test whether c₁μ₁ − c₂μ₂ = mu. Both are 1 by default.
        method: The method that computes the p-value, such as "lentz" or "simpson:panels=128".

    Returns:
        A `TTestResult`, whose fields are floats for one test and arrays for many.

    >>> round(ttest_from_stats(12, 2, 24, 11, 1.5, 24).df, 4)
    42.6558
    """
    given = {"mean1": mean1, "sd1": sd1, "n1": n1, "mean2": mean2, "sd2": sd2, "n2": n2}
    absent = [name for name, value in given.items() if value is None]
    if absent and absent != ["mean2", "sd2", "n2"]:
        raise InputError(f"a group needs its mean, sd and n: {' and '.join(absent)} is missing")
    design = specification.design_of(not absent, False, equal_var, df_rule, multipliers)
    asked = Specification.checked(design, mu, alternative, conf_level, method)
    samples = {
        name: Observations(real_array(value, name))
        if name[0] == "n"
        else observations_of(value, name)
        for name, value in given.items()
        if value is not None
    }
    named = list(samples.items())
    if check_kinds(dict(named[::3]), dict(named[1::3]), asked.mu):
        asked = asked._replace(in_seconds=True)
    shape = _common_shape([one.doubles.shape for one in (*samples.values(), asked.mu)])
    if shape:
        inputs = given | {"mu": mu}
        labels.warn_if_mismatched({name: labels.axes_of(one) for name, one in inputs.items()}, 2)
    out = asked.statistics_of_summaries(list(samples.values()), shape)
    shown = "" if shape else ", ".join(f"{name} = {one.doubles:g}" for name, one in named)
    return asked.answer(out, shape, None, shown)


def _point_to_mu(y: Any, design: core.Contrast) -> None:
    """Catches `ttest(x, 5)`, which users of SciPy may write for a test against the mean 5.

    It is an error, except in the pooled test, where a group of one value is valid.
    """
    advice = f"y is a single value: to test the mean of x against it, write ttest(x, mu={y!r})"
    if design.kind != core.POOLED:
        raise InputError(advice)
    warnings.warn(f"{advice}; it was taken as a group of one, [{y!r}]", UserWarning, stacklevel=3)


def _observations_last(sample: Observations, name: str, axis: int | None) -> Observations:
    """Moves the axis of the observations to the end. With `axis=None`, it flattens the sample."""
    shape = sample.doubles.shape
    if axis is None or not shape:
        return sample.arranged(lambda array: array.reshape(-1))
    if not (isinstance(axis, _WHOLE) and -len(shape) <= axis < len(shape)):
        raise InputError(f"axis {axis!r} does not exist in {name}, of shape {shape}")
    if len(shape) == 1:
        return sample
    return sample.arranged(partial(np.moveaxis, source=axis, destination=-1))


def _check_labels(given: dict[str, Any], mu: Any, axis: int | None, paired: bool) -> None:
    """Warns if values that are lined up by position have different pandas or xarray labels.

    An axis with one test at each position, such as a data frame's columns, is always checked. The
    axis of the observations is checked only in a paired test.
    """
    inputs = {name: labels.axes_of(values) for name, values in given.items()}
    unmatched = labels.Axis(None, None)
    for axes in filter(None, inputs.values()):
        if axis is not None:
            observations = axes.pop(axis)
            axes.append(observations if paired else unmatched)
        elif not paired:
            axes.clear()
    if axis is not None and (of_mu := labels.axes_of(mu)):
        inputs["mu"] = [*of_mu, unmatched]
    labels.warn_if_mismatched(inputs, 3)


def _common_shape(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        listed = " and ".join(str(shape) for shape in shapes if shape)
        raise InputError(
            f"the arguments describe tests of shapes {listed}, which do not broadcast"
        ) from None


def _complete_pairs(x: Observations, y: Observations) -> list[Observations]:
    """Marks both values of a pair as missing if either is."""
    if (n1 := x.doubles.shape[-1]) != (n2 := y.doubles.shape[-1]):
        raise InputError(f"a paired test needs groups of one length, not {n1} and {n2}")
    missing = np.isnan(x.doubles) | np.isnan(y.doubles)
    if not missing.any():
        return [x, y]
    return [one._replace(doubles=np.where(missing, np.nan, one.doubles)) for one in (x, y)]
