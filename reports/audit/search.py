"""The hunt for a worst input, in chunks that each depend only on the seed and their number.

A chunk first screens many points against `precise`, which is as good as the truth for any
error above a few ulps, and thousands of times faster. It then narrows in on the worst,
and everything that it reports is measured against the truth itself.
"""

from collections.abc import Sequence

import numpy as np

from pvbench.methods.precise.method import Precise
from pvbench.reference.arrays import Array
from pvbench.reference.error import Errors, Truth
from pvbench.reference.regions import REGIONS, Points
from pvbench.reports.measuring.tally import Sample, Tally
from pvbench.reports.measuring.targets import Target

CHUNK = 25_000
_ROUNDS, _LEADS = 5, 4
_NARROWING_SHARE = 0.15

#: Inputs of kinds that have been reported against libraries, or that sit on a common switch.
_HARD = {
    "everyday": [(1.0, 999.5), (1.7320508075688772, 999.5), (6.0, 30.5), (6.0, 200.5)],
    "integer-df": [
        (t, df) for df in (1.0, 2.0, 3.0, 30.0) for t in (1e-12, 7e-9, 1.1e-8, 1.0, 1e6)
    ],
    "near-zero": [(1e-5, 1e6), (1e-8, 1.5), (1e-7, 100.0)],
    "far-tail": [(11.02, 549.0), (1e9, 5.0), (2e79, 3.0), (37.0, 1e6), (36.0, 400001.0)],
    "large-df": [(t, df) for df in (99999998.0, 2.0**31, 2.0**53, 1e18) for t in (1.27, 36.9)],
    "small-df": [(1e-2, 1e-3), (1e30, 1e-3), (1e30, 0.999)],
    "huge-t": [(1e155, 1.0), (1e200, 0.5), (1e300, 0.05)],
}


def hard_inputs(region: str) -> Points:
    return Points.of(_HARD[region])


def screened(target: Target, points: Points) -> Errors:
    """The target's errors with `precise` standing in for the truth."""
    mantissa, exponent = np.frexp(Precise().evaluate(points.t, points.df).value)
    exponent[mantissa == 0] = -4000
    return target.errors(points, Truth(mantissa, np.zeros_like(mantissa), exponent))


def search_chunk(
    target: Target, names: Sequence[str], seed: int, chunk: int, size: int
) -> dict[str, Tally]:
    """Spend about `size` evaluations on the regions. All are asked at once, in each round."""
    regions = [REGIONS[name] for name in names]
    generators = [region.generator(seed, 1, chunk) for region in regions]
    share = max(size // len(regions), 4 * _LEADS)
    step = max(int(share * _NARROWING_SHARE) // (_ROUNDS + 1), _LEADS)

    def place(squares: list[Array]) -> list[Points]:
        return [region.place(square) for region, square in zip(regions, squares, strict=True)]

    spread = [_stratified(g, max(share - step * (_ROUNDS + 1), step)) for g in generators]
    rough = screened(target, Points.joined(place(spread))).ulps.reshape(len(regions), -1)
    squares = [_promising(square, ulps, step) for square, ulps in zip(spread, rough, strict=True)]
    tallies = {name: Tally() for name in names}
    seen = [np.empty((0, 3)) for _ in regions]
    for depth in range(_ROUNDS + 1):
        samples = [Sample(points) for points in place(squares)]
        for i, (errors, tally) in enumerate(target.measure(samples)):
            tallies[names[i]] += tally
            # A failure cannot get worse, so the leads are the worst answers.
            scores = np.where(errors.failed, -1, errors.ulps)
            seen[i] = np.concatenate([seen[i], np.column_stack([squares[i], scores])])
            leads = seen[i][np.argsort(-seen[i][:, 2], kind="stable")[:_LEADS], :2]
            squares[i] = _around(generators[i], leads, step, depth)
    return tallies


def _stratified(generator: np.random.Generator, size: int) -> Array:
    """A Latin square: no band of t or of df wider than 2/size is missed."""
    cells = np.column_stack([generator.permutation(size), generator.permutation(size)])
    return (cells + generator.random((size, 2))) / size


def _promising(square: Array, ulps: Array, count: int) -> Array:
    """One failure, if there is any, and the worst answers."""
    scores = np.where(ulps == np.inf, -1, ulps)
    scores[ulps.argmax()] = np.inf
    return square[np.argsort(-scores, kind="stable")[:count]]


def _around(generator: np.random.Generator, leads: Array, count: int, depth: int) -> Array:
    """Each coordinate moves on a scale of its own, so that a narrow ridge can be followed."""
    scales = 0.3 * 0.5**depth * 10 ** (-4 * generator.random((count, 2)) ** 2)
    moved = np.resize(leads, (count, 2)) + scales * generator.uniform(-1, 1, (count, 2))
    return np.asarray(1 - np.abs(1 - np.abs(moved)))  # reflected at the sides
