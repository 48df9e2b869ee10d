"""The t-tests: one-sample, paired, pooled and Welch's, from data or from summary statistics."""

import math
import numbers
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvbench import distribution
from pvbench.methods import Method, registry
from pvbench.methods.moments import statistic as core
from pvbench.reference.alternative import side_of
from pvbench.reference.arrays import Array, real_array
from pvbench.result import TTestResult

_TITLES = {
    core.ONE_SAMPLE: "One-sample t-test",
    core.PAIRED: "Paired t-test",
    core.POOLED: "Two-sample t-test, pooled variance",
    core.SATTERTHWAITE: "Welch's t-test",
    core.WELCH_1947: "Welch's t-test, with Welch's 1947 df",
}
_NEEDS = {
    core.ONE_SAMPLE: "a one-sample test needs at least 2 values",
    core.PAIRED: "a paired test needs at least 2 complete pairs",
    core.POOLED: "a pooled test needs at least 1 value in each group and 3 in all",
}
_CONSTANT = {core.ONE_SAMPLE: "the data are", core.PAIRED: "the differences are"}
#: Verdicts beside the kernel's.
_NEGATIVE_SD, _BAD_COUNT, _MISSING = range(core.CONSTANT + 1, core.CONSTANT + 4)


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
    multipliers: tuple[float, float] = (1, 1),
    axis: int | None = 0,
    nan_policy: str = "omit",
    method: str | Method = "precise",
) -> TTestResult:
    """Test c₁·mean(x) − c₂·mean(y) = mu; by default with Welch's test.

    Observations run along `axis`, and the other axes broadcast into many tests.
    `nan_policy` is "omit", "propagate" or "raise".

    >>> ttest([3.0, 4.0, 1.0, 2.1], [490.2, 340.0, 433.9])
    Welch's t-test, n = 4 and 3
      alternative: the true difference is not 0
      difference = -418.8417, standard error = 43.81419
      t = -9.559498, df = 2.000852, p = 0.01075156
      95% confidence interval: -607.282 to -230.4014
    """
    design = _design(y is not None, paired, equal_var, df_rule, multipliers)
    question = _Question(design, _finite(mu, "mu"), alternative, conf_level, method)
    if nan_policy not in ("omit", "propagate", "raise"):
        raise ValueError(f"nan_policy must be 'omit', 'propagate' or 'raise', not {nan_policy!r}")
    given = {"x": x} if y is None else {"x": x, "y": y}
    groups = [_observations_last(values, name, axis) for name, values in given.items()]
    lengths = [group.shape[-1] for group in groups]
    shape = _common_shape([*(group.shape[:-1] for group in groups), question.mu.shape])
    if paired:
        groups = _complete_pairs(*groups)
    out = question.statistics(groups, shape, summarised=False)
    counts = out[core.N1 : core.N1 + len(groups)]
    if nan_policy != "omit":
        incomplete = (lengths > counts.T).any(axis=1)
        if nan_policy == "raise" and incomplete.any():
            raise ValueError("the data hold missing values (NaN), and nan_policy is 'raise'")
        out[core.VERDICT, incomplete] = _MISSING
    dropped = [length - count for length, count in zip(lengths, counts, strict=True)]
    return question.answer(out, shape, dropped, "")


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
    multipliers: tuple[float, float] = (1, 1),
    method: str | Method = "precise",
) -> TTestResult:
    """`ttest` from each group's mean, sample standard deviation and size. Arrays broadcast.

    >>> round(ttest_from_stats(12, 2, 24, 11, 1.5, 24).df, 4)
    42.6558
    """
    given = {"mean1": mean1, "sd1": sd1, "n1": n1, "mean2": mean2, "sd2": sd2, "n2": n2}
    absent = [name for name, value in given.items() if value is None]
    if absent and absent != ["mean2", "sd2", "n2"]:
        raise ValueError(f"a group needs its mean, sd and n: {' and '.join(absent)} is missing")
    design = _design(not absent, False, equal_var, df_rule, multipliers)
    question = _Question(design, _finite(mu, "mu"), alternative, conf_level, method)
    arrays = {name: real_array(value, name) for name, value in given.items() if value is not None}
    shape = _common_shape([*(array.shape for array in arrays.values()), question.mu.shape])
    table = np.stack([np.broadcast_to(array, shape).reshape(-1) for array in arrays.values()])
    sds, counts = table[1::3], table[2::3]
    sds[(counts == 1) & np.isnan(sds)] = 0  # one value has no sd, and the pooled test needs none
    bad_counts = (counts < 0) | (counts > 2**53) | (np.floor(counts) < counts)
    # The kernel sees only sound input; the verdicts on the rest are put in afterwards.
    verdicts = np.select(
        [(sds < 0).any(axis=0), bad_counts.any(axis=0), np.isnan(table).any(axis=0)],
        [_NEGATIVE_SD, _BAD_COUNT, _MISSING],
    )
    counts[bad_counts | np.isnan(counts)] = 0
    sound = np.where(np.isnan(table), 0, table)
    groups = [sound[i : i + 3].T.reshape(*shape, 3) for i in range(0, len(table), 3)]
    out = question.statistics(groups, shape, summarised=True)
    out[core.VERDICT] = np.where(verdicts, verdicts, out[core.VERDICT])
    shown = "" if shape else ", ".join(f"{name} = {value:g}" for name, value in arrays.items())
    return question.answer(out, shape, [np.zeros(table.shape[1])] * len(groups), shown)


@dataclass(frozen=True)
class _Question:
    """The options that both kinds of input share."""

    design: core.Design
    mu: Array
    alternative: str
    conf_level: float
    method: str | Method

    def __post_init__(self) -> None:
        side_of(self.alternative)
        if not (isinstance(self.conf_level, numbers.Real) and 0 < float(self.conf_level) < 1):
            raise ValueError(f"conf_level must be between 0 and 1, not {self.conf_level!r}")

    def statistics(self, groups: list[Array], shape: tuple[int, ...], summarised: bool) -> Array:
        rows = [_as_rows(group, shape) for group in groups]
        mus = _as_rows(self.mu[..., None], shape)[:, 0]
        return core.statistics(rows[0], rows[1] if rows[1:] else None, mus, self.design, summarised)

    def answer(
        self, out: Array, shape: tuple[int, ...], dropped: list[Array], shown: str
    ) -> TTestResult:
        counts = out[core.N1 : core.N1 + len(dropped)]
        if out[core.VERDICT].any():
            self._complain(out[core.VERDICT], counts, shape, shown)
            out[: core.N1, out[core.VERDICT] >= core.TOO_FEW] = np.nan

        def shaped(row: Array, kind: type = float) -> Any:
            return row.astype(kind, copy=False).reshape(shape) if shape else kind(row[0])

        t, df = shaped(out[core.STATISTIC]), shaped(out[core.DF])
        return TTestResult(
            statistic=t,
            df=df,
            pvalue=self._pvalue(t, df),
            estimate=shaped(out[core.ESTIMATE]),
            stderr=shaped(out[core.STDERR]),
            n=tuple(shaped(row, int) for row in counts),
            dropped=tuple(shaped(row, int) for row in dropped),
            test=_TITLES[self.design.kind],
            alternative=self.alternative,
            mu=self.mu if self.mu.ndim else float(self.mu),
            conf_level=float(self.conf_level),
        )

    def _pvalue(self, t: Any, df: Any) -> Any:
        if self.method == "precise":
            return distribution.pvalue(t, df, self.alternative)
        return one_sided(registry.method(self.method)(t, df), t, self.alternative)

    def _complain(self, verdicts: Array, counts: Array, shape: tuple[int, ...], shown: str) -> None:
        """An error for one test without a result; otherwise at most one warning."""
        kind, two = self.design.kind, len(counts) == 2
        needs = _NEEDS.get(kind, "Welch's test needs at least 2 values in each group")
        reasons = {
            core.TOO_FEW: f"too few values: {needs}",
            core.INFINITE: "the data hold an infinite value, so t is undefined",
            core.CONSTANT: f"{_CONSTANT.get(kind, 'both groups are')} constant (zero variance), "
            "so t is undefined",
            _NEGATIVE_SD: f"{'sd1 and sd2' if two else 'sd1'} must not be negative",
            _BAD_COUNT: f"{'n1 and n2' if two else 'n1'} must be whole and positive",
        }
        found = {code: n for code in reasons if (n := np.count_nonzero(verdicts == code))}
        if found and not shape:
            sizes = "n = " + " and ".join(f"{n:.0f}" for n in counts[:, 0])
            raise ValueError(f"{reasons[int(verdicts[0])]} ({shown or sizes})")
        notes = [
            f"NaN for {n} of {verdicts.size} tests: {reasons[code]}" for code, n in found.items()
        ]
        if fragile := np.count_nonzero(verdicts == core.LAST_BITS):
            notes.append(
                (f"in {fragile} of {verdicts.size} tests " if shape else "")
                + "the data vary only in their last bits: t is right for these doubles, "
                "but it may be measuring their rounding"
            )
        if notes:
            warnings.warn("; ".join(notes), RuntimeWarning, stacklevel=4)


def one_sided(two_sided: Any, t: Any, alternative: str) -> Any:
    """The p-value for an alternative, from a method's two-sided one and the sign of t."""
    if not (side := side_of(alternative)):
        return two_sided
    p = np.where(side * t < 0, 1 - two_sided / 2, two_sided / 2)
    return p if p.ndim else float(p)


def _design(
    two_groups: bool, paired: bool, equal_var: bool, df_rule: str, multipliers: Any
) -> core.Design:
    if df_rule not in ("satterthwaite", "welch"):
        raise ValueError(f"df_rule must be 'satterthwaite' or 'welch', not {df_rule!r}")
    if paired and not two_groups:
        raise ValueError("a paired test needs a second group, y")
    factors = _finite(multipliers, "multipliers")
    if factors.shape != (2,) or not factors[: 1 + two_groups].any():
        raise ValueError(f"multipliers must be two numbers, not both zero; not {multipliers!r}")
    if not two_groups:
        kind = core.ONE_SAMPLE
    elif paired or equal_var:
        kind = core.PAIRED if paired else core.POOLED
    else:
        kind = core.WELCH_1947 if df_rule == "welch" else core.SATTERTHWAITE
    return core.Design(kind, *factors.tolist())


def _finite(value: Any, name: str) -> Array:
    array = real_array(value, name)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not {value!r}")
    return array


def _observations_last(values: ArrayLike, name: str, axis: int | None) -> Array:
    array = real_array(values, name)
    if axis is None or array.ndim == 0:
        return array.reshape(-1)
    if not (isinstance(axis, int | np.integer) and -array.ndim <= axis < array.ndim):
        raise ValueError(f"axis {axis!r} does not exist in {name}, of shape {array.shape}")
    return array if array.ndim == 1 else np.moveaxis(array, axis, -1)


def _common_shape(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        listed = " and ".join(str(shape) for shape in shapes if shape)
        raise ValueError(
            f"the arguments describe tests of shapes {listed}, which do not broadcast"
        ) from None


def _complete_pairs(x: Array, y: Array) -> list[Array]:
    if x.shape[-1] != y.shape[-1]:
        raise ValueError(
            f"a paired test needs groups of one length, not {x.shape[-1]} and {y.shape[-1]}"
        )
    missing = np.isnan(x) | np.isnan(y)
    return [np.where(missing, np.nan, group) if missing.any() else group for group in (x, y)]


def _as_rows(array: Array, shape: tuple[int, ...]) -> Array:
    """A row for each test; a view where the layout allows."""
    length = array.shape[-1]
    if array.shape[:-1] != shape:
        array = np.broadcast_to(array, (*shape, length))
    rows = array.reshape(math.prod(shape), length)
    return rows if rows.flags.aligned else rows.copy()
