"""The hunt for a worst input, in chunks that each depend only on the seed and their number.

A chunk first screens many points against the kind's estimate, which is as good as the truth for
any error above a few ulps. It then narrows in on the worst, against the truth itself.

Baselines of format 1 hold the search's worst case, so for the usual sign of t in the first seven
regions it must keep taking the same steps.
"""

import numpy as np

from pvbench.harness.measurement import Measured
from pvbench.harness.sampling.scope import Bench
from pvbench.harness.sampling.survey import Findings
from pvbench.reference.arrays import Array
from pvbench.reference.regions import generator

CHUNK = 25_000
_ROUNDS, _LEADS = 5, 4
#: The budget is divided among at most this many regions. Any more get as much again.
_MOST_SHARES = 7
#: The other sign of t is screened as widely, and narrowed in on with fewer points.
_MIRRORED_NARROWING = 0.03


def search_chunk(bench: Bench, seed: int, chunk: int, size: int) -> Findings:
    areas, narrowing = bench.scope.sampled, bench.scope.kind.narrowing
    regions = len({area.name for area in areas.values()})
    share = max(size // min(regions, _MOST_SHARES), 4 * _LEADS)
    generators = {i: generator(area.name, seed, 1, chunk) for i, area in areas.items()}
    steps = {
        i: max(
            int(share * (_MIRRORED_NARROWING if area.mirrored else narrowing)) // (_ROUNDS + 1),
            _LEADS,
        )
        for i, area in areas.items()
    }
    spread = {
        i: _stratified(generators[i], max(share - step * (_ROUNDS + 1), step))
        for i, step in steps.items()
    }
    rough = bench.placed(spread, exact=False)
    ulps = rough.errors.ulps
    squares = {i: _promising(spread[i], ulps[rough.area == i], step) for i, step in steps.items()}
    seen = bench.placed(squares)
    for depth in range(_ROUNDS):
        # A failure cannot get worse, so the leads are the worst answers.
        ranked = seen[
            np.argsort(-np.where(seen.errors.failed, -1, seen.errors.ulps), kind="stable")
        ]
        squares = {
            i: _around(generators[i], ranked.position[ranked.area == i][:_LEADS], step, depth)
            for i, step in steps.items()
        }
        seen = Measured.joined([seen, bench.placed(squares)])
    return Findings.of_search(seen, rough)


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
