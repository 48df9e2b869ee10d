"""Causes in which a number leaves the floating-point range: each shows as a sharp boundary."""

from collections.abc import Callable, Iterator

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import Answer
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reports.audit.causes.rounding import on_grid
from pvbench.reports.audit.causes.symptoms import Finding, Lab, Symptoms, spread_over

#: Where Γ(df/2) and Γ(df) overflow, give or take the factors beside them: in doubles, in float32.
_GAMMA_LIMITS = ((336, 346), (168, 174), (65, 73), (32, 37))
#: From here on a power of t overflows a double; and where t² overflows a float32.
_HUGE_T, _HUGE_FLOAT32_T = 1e75, (1e18, 1e23)
_UNDERFLOWN, _STILL_THERE = 1e-36, 1e-30


def _boundaries(
    ladder: Array, seen: Symptoms, lined_up: Callable[[Array], Array], telling: Mask
) -> list[float]:
    """For each lead, the rung from which all are grossly wrong, after one that is nearly right."""
    found = []
    for misses in lined_up(
        np.where(telling, np.where(seen.gross, 1, seen.miss * seen.faulty), np.nan)
    ):
        rungs, misses = ladder[~np.isnan(misses)], misses[~np.isnan(misses)]
        first = int((misses == 1).argmax()) if len(misses) else 0
        if first and misses[first - 1] < 0.01 and (misses[first:] == 1).mean() > 0.9:
            found.append(float(rungs[first]))
    return found


def overflow(lab: Lab) -> Iterator[Finding]:
    faults = lab.unexplained()
    faults = faults[faults.gross]
    evidence, least_t, least_df = [], np.inf, np.inf
    if len(leads := spread_over(faults[(faults.t > _HUGE_FLOAT32_T[0]) & (faults.t < np.inf)], 6)):
        ladder = np.array([float(f"1e{power}") for power in range(10, 301)])
        seen, lined_up = lab.moved(leads, np.tile(ladder, (len(leads), 1)))
        # A zero for a p that has underflowed is right, and tells nothing.
        telling = oracle.log_pvalue(seen.t, seen.df) > np.log(lab.precisions[0].tiny)
        ends = np.array(_boundaries(ladder, seen, lined_up, telling))
        ends = ends[(ends > _HUGE_T) | ((ends > _HUGE_FLOAT32_T[0]) & (ends < _HUGE_FLOAT32_T[1]))]
        # The boundary must be one of t, and not one of p, which would move with df.
        if (
            len(ends) >= 2
            and (shared := np.abs(np.log10(ends / np.median(ends))) <= 1).mean() > 0.7
        ):
            least_t = float(ends[shared].min())
            evidence.append(
                f"it breaks down between |t| = {short(least_t / 10)} and {short(least_t)}, "
                "whatever df is"
            )
    if len(
        leads := spread_over(
            faults[(faults.df > 30) & (faults.t < 30)],
            2,
            faults.t[(faults.df > 30) & (faults.t < 30)],
        )
    ):
        ladder = np.arange(20, 400, 2).astype(np.float64)
        t = np.tile(np.clip(leads.t, 1, 3)[:, None], len(ladder))
        seen, lined_up = lab.moved(leads, t, ladder)
        for end in _boundaries(ladder, seen, lined_up, seen.df < np.inf):
            if least_df == np.inf and any(low <= end <= high for low, high in _GAMMA_LIMITS):
                least_df = end
                evidence.append(f"it breaks down by df = {end:.0f}, where Γ overflows")

    def raised(points: Symptoms) -> Mask:
        return np.array([str(note).startswith("OverflowError") for note in points.measured.notes])

    if len(faults) and (count := raised(faults).sum()) and not evidence:
        evidence.append(f"it raises OverflowError at {count:,} inputs")

    def reach(points: Symptoms) -> Array:
        beyond = (points.t >= least_t / 10) | (points.df >= least_df - 2) | raised(points)
        return np.where(beyond & points.gross, np.inf, 0)

    if evidence:
        text = "; and ".join(evidence)
        yield Finding("overflow", f"{text[0].upper()}{text[1:]}.", reach)


def log_of_p(lab: Lab) -> Iterator[Finding]:
    if lab.evaluator.scope.problem.answer is not Answer.LOG_PVALUE:
        return
    faults, roundoff = lab.unexplained(), lab.precisions[0].roundoff
    value, evidence, least = faults.measured.errors.value, [], -np.inf
    _, which, repeats = np.unique(value, return_inverse=True, return_counts=True)
    stuck = faults.claim.direct & (faults.true_log < np.log(_UNDERFLOWN))
    stuck &= ~np.isfinite(value) | (repeats[which] >= 5) & (faults.miss > 0.3)
    if stuck.sum() >= 5:
        leads = spread_over(faults[stuck], 8)
        level = np.full(len(leads), _STILL_THERE)
        seen, _ = lab.moved(leads, oracle.critical_value(level, leads.df))
        if seen.gross.sum() <= len(seen) / 2:
            least = float(faults.true_log[stuck].max())
            evidence.append(
                f"It is right while p can be held, and stuck at {value[stuck][0]:.6g} at "
                f"{stuck.sum():,} inputs with p below 1e{least / np.log(10):.0f}."
            )
    # ln(1 − ε) is −ε, so the log of a rounded p near 1 is itself a multiple of the roundoff.
    steps = -value / roundoff
    if count := on_grid(steps[(steps > 0.5) & (steps < 2**20)]):
        evidence.append(f"Where p is near 1, {count:,} answers are the log of a p already rounded.")

    def reach(points: Symptoms) -> Array:
        errors = points.measured.errors
        rounded = np.abs(errors.value * errors.signed / (1 + errors.signed)) < 8 * roundoff
        lost = points.claim.direct & (points.true_log < least + 40)
        return np.where(lost | (bool(count) & (rounded | (errors.value == 0))), np.inf, 0)

    if evidence:
        yield Finding("log-of-p", " ".join(evidence), reach)


def scale(lab: Lab) -> Iterator[Finding]:
    """A power of two changes no bit of a test, so an answer that it changes has left the range."""
    problem, precision = lab.evaluator.scope.problem, lab.precisions[0]
    if not (problem.groups and len(faults := lab.faults[lab.faults.gross])):
        return

    def powers(points: Symptoms) -> Array:
        return np.rint(np.log2(problem.largest(points.measured.inputs)))

    ends = {}
    # Small data can also meet an absolute tolerance, so there only a far boundary counts.
    for sign, nearest in ((1, 20), (-1, precision.most_exponent // 8)):
        far = faults[sign * powers(faults) > nearest]
        if not len(leads := spread_over(far, 3, powers(far))):
            continue
        ladder = np.rint(np.outer(powers(leads), np.linspace(0, 1, 25)))
        rows = np.repeat(leads.measured.inputs, ladder.shape[1], axis=0)
        seen, lined_up = lab.ask(
            problem.scaled(rows, (ladder - powers(leads)[:, None]).reshape(-1))
        )
        value = lined_up(seen.measured.errors.value).reshape(ladder.shape)
        tried = ~np.isnan(lined_up(np.zeros(len(seen)))).reshape(ladder.shape)
        changed = (
            tried
            & np.isfinite(value[:, :1])
            & ~np.isclose(value, value[:, :1], rtol=1e4 * precision.roundoff, atol=0)
        )
        firsts = [
            abs(rungs[row.argmax()])
            for rungs, row in zip(ladder, changed, strict=True)
            if row.any()
        ]
        if firsts and min(firsts) > nearest:
            ends[sign] = min(firsts)

    def reach(points: Symptoms) -> Array:
        beyond = [sign * powers(points) > 0.8 * end for sign, end in ends.items()]
        return np.where(np.any(beyond, axis=0), np.inf, 0)

    if ends:
        sizes = " or ".join(short(2.0 ** (sign * end), 1) for sign, end in ends.items())
        evidence = (
            f"The same data in other units give another answer, once their size is about {sizes}."
        )
        yield Finding("scale", evidence, reach)
