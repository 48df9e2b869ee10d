"""Causes in which digits cancel. No one error can be predicted, but their pattern can."""

from collections.abc import Iterator

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import Measurement
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import FLOAT32, UNIT_ROUNDOFF
from pvbench.reports.audit.causes.formulas import remainder
from pvbench.reports.audit.causes.symptoms import Finding, Lab, Symptoms, spread_over

_ON_GRID = 1e-4
_TRIPLES = 12


def on_grid(steps: Array) -> int:
    """How many are whole numbers; 0 unless that is many more, and more varied, than by chance."""
    whole = np.rint(steps)[np.abs(steps - np.rint(steps)) < _ON_GRID]
    return (
        len(whole) if len(np.unique(whole)) >= 5 and len(whole) > 100 * _ON_GRID * len(steps) else 0
    )


def one_minus_cdf(lab: Lab) -> Iterator[Finding]:
    """A number near 1 is a multiple of the roundoff, and so is its difference from 1."""
    faults = lab.faults[lab.faults.claim.direct]
    if not len(leads := spread_over(faults[faults.measured.pvalue < 0.01], 8)):
        return
    ordinary = np.exp(lab.pool.claim.log_p[lab.pool.measured.pvalue > 1e-3])
    # Answers that are all float32 are multiples of a double's roundoff long before the tail.
    narrow = (
        np.isclose(ordinary, ordinary.astype(np.float32), rtol=1e-14, atol=0).sum()
        > len(ordinary) / 2
    )
    for precision in lab.precisions:
        grid = precision.roundoff
        most = 2.0 ** (12 if FLOAT32 in (precision, lab.precisions[0]) else 16 if narrow else 33)
        levels = np.tile(grid * np.geomspace(10, 4000, 4), (len(leads), 1))
        t = oracle.critical_value(levels.reshape(-1), np.repeat(leads.df, levels.shape[1]))
        seen = Symptoms(
            Measurement.joined(
                [faults.measured, lab.moved(leads, t.reshape(levels.shape))[0].measured]
            )
        )
        claimed, true = np.exp(seen.claim.log_p) / grid, np.exp(seen.true_log) / grid
        # For an inverse it is the p-value of its answer that is on the grid.
        steps = np.where(seen.claim.t == seen.t, claimed, true)
        wrong = seen.faulty & (np.abs(claimed - true) > 0.02) & (steps > 0.5) & (steps < most)
        if count := on_grid(steps[wrong]):
            evidence = (
                f"At {count:,} inputs in the tail its p is an exact multiple of {short(grid)}, "
                f"the spacing of the numbers below 1, so it can have no digit right below that."
            )

            def reach(points: Symptoms, grid: float = grid) -> Array:
                size = 16 * grid / points.measured.pvalue
                return np.where(points.claim.direct, np.where(size > 0.3, np.inf, size), 0)

            yield Finding("one-minus-cdf", evidence, reach)
            return


def lgamma(lab: Lab) -> Iterator[Finding]:
    """An error in ln B is the same at every t, changes at random with df, and grows as df ln df."""
    faults = lab.faults[(lab.faults.df > 30) & (lab.faults.df < 1e15) & (lab.faults.miss < 0.05)]
    if not (len(faults) and lab.evaluator.scope.problem.vectorised):
        return
    # In each half decade of df, the fault that is nearest to t = 3.
    nearness = -np.abs(np.log(faults.t / 3))
    leads = spread_over(
        Symptoms(faults.measured.worst_by(np.floor(2 * np.log10(faults.df)).astype(int), nearness)),
        8,
    )
    df = leads.df[:, None] * lab.random.uniform(0.9, 1, (len(leads), _TRIPLES))
    # Even numbers, so that neither a whole df nor its parity can show as noise.
    step = 2 * np.ceil(df * 1e-4 * lab.random.random(df.shape))
    dfs = (2 * np.floor(df / 2) - step)[..., None] + step[..., None] * (-1, 0, 1)
    for centre in (np.full(len(leads), 3.0), leads.t):
        t = centre[:, None, None, None] * np.array([1, 1.043, 1.091])[:, None] + 0 * dfs[:, :, None]
        seen, lined_up = lab.moved(leads, t, dfs[:, :, None])
        if len(seen) > t.size / 2:
            break
    # Second differences in df take out any smooth error. They are by lead, triple and t.
    bends = np.diff(lined_up(seen.signed), 2)[..., 0]
    sizes = np.abs(bends)
    shared = np.abs(np.sign(bends).sum(axis=2)) == 3
    shared &= (sizes.max(axis=2) < 3 * sizes.min(axis=2)) & (
        sizes > lined_up(seen.floor)[..., 1] / 20
    ).all(axis=2)
    ups, downs = ((shared & (sign * bends[..., 0] > 0)).sum(axis=1) for sign in (1, -1))
    size = np.median(np.nan_to_num(sizes), axis=(1, 2)) / 2
    rates = size / (leads.df * np.log(leads.df))
    erratic = (ups + downs >= 8) & (np.minimum(ups, downs) >= 2) & (size < 0.1)
    # The rounding of a quotient such as (a + ½)/(a + 1) is erratic too, but far smaller.
    if not (erratic := erratic & (rates > UNIT_ROUNDOFF / 20)).any():
        return
    df, size, rates = leads.df[erratic], size[erratic], rates[erratic]
    # Without growth to show, only the size that cancellation has tells it from a rough Γ.
    grows = df[-1] > 10 * df[0] and size[-1] > 3 * size[0]
    if rates.max() > 100 * rates.min() or not (
        grows or rates.max() < 30 * lab.precisions[0].roundoff
    ):
        return
    evidence = (
        f"Near df = {short(df[0], 1)} its relative error, about {short(size[0], 1)}, changes at "
        "random from one df to the next, yet is the same at every t."
    )
    if grows:
        evidence += f" It grows with df, to {short(size[-1], 1)} at {short(df[-1], 1)}."

    def reach(points: Symptoms) -> Array:
        # Where p is taken from 1, the same error can be ten times as large a part of it.
        most = 60 * rates.max() * points.df * np.log(points.df + 1)
        return np.where(most > 0.3, np.inf, most)

    yield Finding("lgamma", evidence, reach)


def one_pass_variance(lab: Lab) -> Iterator[Finding]:
    """Σx² loses the square of the offset-to-spread ratio, and conditioning only the ratio."""
    scope = lab.evaluator.scope
    problem = scope.problem
    if not (problem.groups and len(faults := lab.unexplained())):
        return
    if not (problem.offset_ratio(faults.measured.inputs) > 30).any():
        return
    fresh = {
        i: lab.random.random((30, 2))
        for i, region in scope.sampled.items()
        if region.name == "offset"
    }
    seen = Symptoms(
        Measurement.joined(
            [lab.pool.measured, *([lab.evaluator.measure_at_positions(fresh)] if fresh else [])]
        )
    )
    ratio, left = problem.offset_ratio(seen.measured.inputs), remainder(lab, seen)
    elsewhere = np.median(left[ratio < 30]) if (ratio < 30).any() else 0

    def expected(points: Symptoms, roundoff: float) -> Array:
        by_variance = np.abs(oracle.slopes(points.t, points.df)).sum(axis=0) / 2
        return np.asarray(
            roundoff * problem.offset_ratio(points.measured.inputs) ** 2 * by_variance
        )

    for precision in lab.precisions:
        size = expected(seen, precision.roundoff)
        clear = (
            (ratio > 30)
            & (size < 0.3)
            & (left > np.maximum(seen.floor / 20, 30 * elsewhere))
            & (left < 3)
        )
        order = np.flatnonzero(clear)[np.argsort(ratio[clear], kind="stable")]
        if len(order) < 8:
            continue
        halves = np.array_split(order, 2)
        (low, high), (near, far) = (
            [np.median(of[half]) for half in halves] for of in (left / size, ratio)
        )
        if 0.01 < np.sqrt(low * high) < 30 and abs(np.log(high / low)) < max(
            np.log(5), 0.5 * np.log(far / near)
        ):
            errors = [short(np.median(left[half]), 1) for half in halves]
            evidence = (
                f"Its relative error grows as the square of the data's offset: about {errors[0]} "
                f"where they are {short(near, 1)} times their spread, "
                f"and {errors[1]} at {short(far, 1)}."
            )

            def reach(points: Symptoms, roundoff: float = precision.roundoff) -> Array:
                lost = roundoff * problem.offset_ratio(points.measured.inputs) ** 2 > 1e-3
                return np.where(lost, np.inf, 100 * expected(points, roundoff))

            yield Finding("one-pass-variance", evidence, reach)
            return
