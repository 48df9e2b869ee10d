"""The steps that `ttest` and `ttest_from_stats` share.

A `Specification` checks the options, runs the compiled kernel in `methods.moments.statistic`, and
turns the kernel's output into a result or an error. That output is an array with a column for each
test. Its row `VERDICT` holds a code that says whether the test has a result, and if not, why.
"""

import math
import numbers
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.methods import Method, registry
from pvbench.methods.moments import statistic as core
from pvbench.reference.alternative import ALTERNATIVES, side_of
from pvbench.reference.arrays import Array, real_array
from pvbench.reference.input_error import InputError
from pvbench.ttests import distribution
from pvbench.ttests.exact import correct
from pvbench.ttests.observations import Observations, observations_of
from pvbench.ttests.result import TTestResult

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
# `float` comes first because the test for `numbers.Real` is slow.
_REAL = float | numbers.Real
_CONSTANT = {core.ONE_SAMPLE: "the data are", core.PAIRED: "the differences are"}
#: The default multipliers.
UNSCALED = (1, 1)
#: Further verdicts, for faults that are found here and not in the kernel.
_NEGATIVE_SD, _BAD_COUNT, MISSING = range(core.CONSTANT + 1, core.CONSTANT + 4)


class Specification(NamedTuple):
    """The checked options of a test."""

    design: core.Contrast
    mu: Observations
    alternative: str
    conf_level: float
    method: str | Method
    in_seconds: bool = False

    @staticmethod
    def checked(
        design: core.Contrast, mu: Any, alternative: str, conf_level: Any, method: str | Method
    ) -> "Specification":
        null = observations_of(mu, "mu")
        if not (
            np.isfinite(null.doubles).all() if null.doubles.ndim else math.isfinite(null.doubles)
        ):
            raise InputError(f"mu must be finite, not {mu!r}")
        if not (isinstance(conf_level, _REAL) and 0 < float(conf_level) < 1):
            raise InputError(f"conf_level must be between 0 and 1, not {conf_level!r}")
        return Specification(
            design, null, ALTERNATIVES[side_of(alternative)], float(conf_level), method
        )

    def statistics(self, groups: list[Observations], shape: tuple[int, ...]) -> Array:
        """Runs the kernel on raw data. Each group's last axis holds the observations."""
        out = self._from_doubles([_as_rows(group.doubles, shape) for group in groups], shape, False)
        self._correct(out, groups, shape, False)
        return out

    def statistics_of_summaries(self, parts: list[Observations], shape: tuple[int, ...]) -> Array:
        """Runs the kernel on summaries. `parts` holds the mean, sd and n of each group in turn."""
        table = np.stack([np.broadcast_to(part.doubles, shape).reshape(-1) for part in parts])
        sds, counts = table[1::3], table[2::3]
        # A group of one value has no sd, and the pooled test does not need one.
        sds[(counts == 1) & np.isnan(sds)] = 0
        bad_counts = (counts < 0) | (counts > 2**53)
        # Invalid input is replaced by zeros for the kernel, and gets its verdict afterwards.
        verdicts = np.select(
            [(sds < 0).any(axis=0), bad_counts.any(axis=0), np.isnan(table).any(axis=0)],
            [_NEGATIVE_SD, _BAD_COUNT, MISSING],
        )
        counts[bad_counts] = 0
        sound = np.where(np.isnan(table), 0, table)
        out = self._from_doubles([sound[i : i + 3].T for i in range(0, len(table), 3)], shape, True)
        self._correct(out, [part.arranged(_as_column) for part in parts], shape, True)
        out[core.VERDICT] = np.where(verdicts, verdicts, out[core.VERDICT])
        return out

    def _from_doubles(self, rows: list[Array], shape: tuple[int, ...], summarised: bool) -> Array:
        mus = np.broadcast_to(self.mu.doubles, shape) if shape else self.mu.doubles
        second = rows[1] if len(rows) == 2 else None
        return core.statistics(rows[0], second, mus.reshape(-1), self.design, summarised)

    def _correct(
        self, out: Array, samples: list[Observations], shape: tuple[int, ...], summarised: bool
    ) -> None:
        """Recomputes the statistics exactly, if doubles rounded any of the input."""
        if self.mu.exact is not None or any(sample.exact is not None for sample in samples):
            *rows, mus = (
                sample.arranged(lambda array: _as_rows(array, shape))
                for sample in (*samples, self.mu.arranged(_as_column))
            )
            correct(out, rows, mus, self.design, summarised)

    def answer(
        self, out: Array, shape: tuple[int, ...], lengths: list[int] | None, shown: str = ""
    ) -> TTestResult:
        """Builds the result from the kernel's output.

        `lengths` are the groups' sizes including missing values, or None for summaries. `shown`
        describes the input in an error message.
        """
        end = core.N1 + (1 if self.design.kind == core.ONE_SAMPLE else 2)
        if np.count_nonzero(out[core.VERDICT]):
            self._complain(out[core.VERDICT], out[core.N1 : end], shape, shown)
            out[: core.N1, out[core.VERDICT] >= core.TOO_FEW] = np.nan
        rows: list[Any] = list(out.reshape(len(out), *shape)) if shape else out.ravel().tolist()
        n = rows[core.N1 : end]
        if lengths or not (out[core.N1 : end] % 1).any():
            n = list(map(_as_integers if shape else int, n))
        dropped = list(map(_shortfall, lengths or n, n))
        t, df, mu = rows[core.STATISTIC], rows[core.DF], self.mu.doubles
        return TTestResult(
            statistic=t,
            df=df,
            pvalue=self._pvalue(t, df),
            estimate=rows[core.ESTIMATE],
            stderr=rows[core.STDERR],
            n=tuple(n),
            dropped=tuple(dropped),
            test=_TITLES[self.design.kind] + (", in seconds" if self.in_seconds else ""),
            alternative=self.alternative,
            mu=mu if mu.ndim else float(mu),
            conf_level=self.conf_level,
        )

    def _pvalue(self, t: Any, df: Any) -> Any:
        if self.method == "precise":
            return distribution.pvalue(t, df, self.alternative)
        return one_sided(registry.method(self.method)(t, df), t, self.alternative)

    def _complain(self, verdicts: Array, counts: Array, shape: tuple[int, ...], shown: str) -> None:
        """Reports tests that have no result: by an error for a single test, or by one warning."""
        kind, two = self.design.kind, len(counts) == 2
        needs = _NEEDS.get(kind, "Welch's test needs at least 2 values in each group")
        reasons = {
            core.TOO_FEW: f"too few values: {needs}",
            core.INFINITE: "the data hold an infinite value, so t is undefined",
            core.CONSTANT: f"{_CONSTANT.get(kind, 'both groups are')} constant (zero variance), "
            "so t is undefined",
            _NEGATIVE_SD: f"{'sd1 and sd2' if two else 'sd1'} must not be negative",
            _BAD_COUNT: f"{'n1 and n2' if two else 'n1'} must be positive, and at most 2^53",
        }
        found = {code: n for code in reasons if (n := np.count_nonzero(verdicts == code))}
        if found and not shape:
            sizes = "n = " + " and ".join(f"{n:.16g}" for n in counts[:, 0])
            raise InputError(f"{reasons[int(verdicts[0])]} ({shown or sizes})")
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
    """Converts a two-sided p-value to the p-value for `alternative`, using the sign of t."""
    if not (side := side_of(alternative)):
        return two_sided
    p = np.where(side * t < 0, 1 - two_sided / 2, two_sided / 2)
    return p if p.ndim else float(p)


def design_of(
    two_groups: bool, paired: bool, equal_var: bool, df_rule: str, multipliers: Any
) -> core.Contrast:
    """Checks the options that choose the kind of test, and encodes them for the kernel."""
    if df_rule not in ("satterthwaite", "welch"):
        raise InputError(f"df_rule must be 'satterthwaite' or 'welch', not {df_rule!r}")
    if paired and not two_groups:
        raise InputError("a paired test needs a second group, y")
    factors = [1.0, 1.0] if multipliers is UNSCALED else _factors(multipliers, two_groups)
    if not two_groups:
        kind = core.ONE_SAMPLE
    elif paired or equal_var:
        kind = core.PAIRED if paired else core.POOLED
    else:
        kind = core.WELCH_1947 if df_rule == "welch" else core.SATTERTHWAITE
    return core.Contrast(kind, *factors)


def _factors(multipliers: Any, two_groups: bool) -> list[float]:
    array = real_array(multipliers, "multipliers")
    if not np.isfinite(array).all():
        raise InputError(f"multipliers must be finite, not {multipliers!r}")
    if array.shape != (2,) or not array[: 1 + two_groups].any():
        raise InputError(f"multipliers must be two numbers, not both zero; not {multipliers!r}")
    return [float(factor) for factor in array]


def _as_integers(counts: Array) -> NDArray[np.int64]:
    """Converts the counts in place. For many short tests, a new array would add 10% to the time."""
    integers = counts.view(np.int64)
    integers.reshape(-1)[:] = counts.reshape(-1)
    return integers


def _shortfall(length: Any, count: Any) -> Any:
    """The number of values that were dropped from a group."""
    if not isinstance(count, np.ndarray):
        return int(length - count)
    # Usually nothing is missing, and `np.zeros` costs almost nothing until its memory is read.
    return np.zeros(count.shape, int) if np.all(count == length) else length - count


def _as_column(array: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(array)[..., None]


def _as_rows(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Reshapes an array to have one row for each test, without a copy where possible."""
    if not shape and array.flags.aligned:
        return array[None]
    length = array.shape[-1]
    if array.shape[:-1] != shape:
        array = np.broadcast_to(array, (*shape, length))
    rows = array.reshape(math.prod(shape), length)
    return rows if rows.flags.aligned else rows.copy()
