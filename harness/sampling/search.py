"""The hunt for a worst input, in chunks that each depend only on the seed and their number.

A chunk first screens many points against the fast oracle, which is as good as the truth for
any error above a few ulps. It then narrows in on the worst, against the truth itself.

Baselines of format 1 hold the search's worst case, so for the usual sign of t in the first seven
regions it must keep taking the same steps.
"""

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.sampling.survey import Survey
from pvbench.reference.arrays import Array
from pvbench.reference.regions import generator

CHUNK = 25_000
#: Each round tries points around this many of the worst so far, at half the last round's distance.
_ROUNDS, _STARTS = 5, 4
#: Each region gets an equal share of a chunk, but never less than a seventh. Stored baselines
#: were made with seven regions, and adding a region must not change the search in those.
_MOST_SHARES = 7
#: The less usual sign of t is screened as widely, but only this share closes in on its worst.
_MIRRORED_NARROWING = 0.03


def search_chunk(evaluator: Evaluator, seed: int, chunk: int, size: int) -> Survey:
    regions, narrowing = evaluator.scope.searched, evaluator.scope.problem.narrowing
    names = len({region.name for region in regions.values()})
    share = max(size // min(names, _MOST_SHARES), 4 * _STARTS)
    generators = {i: generator(region.name, seed, 1, chunk) for i, region in regions.items()}
    steps = {
        i: max(
            int(share * (_MIRRORED_NARROWING if region.mirrored else narrowing)) // (_ROUNDS + 1),
            _STARTS,
        )
        for i, region in regions.items()
    }
    spread = {
        i: _stratified(generators[i], max(share - step * (_ROUNDS + 1), step))
        for i, step in steps.items()
    }
    rough = evaluator.measure_at_positions(spread, exact=False)
    ulps = rough.errors.ulps
    squares = {
        i: _promising(rough.position[own], ulps[own], step)
        for i, step in steps.items()
        if (own := rough.region_index == i).any()
    }
    # After a stall, a region may have no input left to send.
    seen = evaluator.measure_at_positions(squares) if squares else rough
    for depth in range(_ROUNDS if len(seen) else 0):
        # A failure cannot get worse, so the search closes in on the worst answers.
        ranked = seen[
            np.argsort(-np.where(seen.errors.failed, -1, seen.errors.ulps), kind="stable")
        ]
        squares = {
            i: _around(
                generators[i], ranked.position[ranked.region_index == i][:_STARTS], step, depth
            )
            for i, step in steps.items()
            if i in seen.region_index
        }
        seen = Measurement.joined([seen, evaluator.measure_at_positions(squares)])
    return Survey.of_search(seen, rough)


def _stratified(generator: np.random.Generator, size: int) -> Array:
    """A Latin square: no band of t or of df wider than 2/size is missed."""
    cells = np.column_stack([generator.permutation(size), generator.permutation(size)])
    return (cells + generator.random((size, 2))) / size


def _promising(square: Array, ulps: Array, count: int) -> Array:
    """One failure, if there is any, and the worst answers."""
    scores = np.where(ulps == np.inf, -1, ulps)
    scores[ulps.argmax()] = np.inf
    return square[np.argsort(-scores, kind="stable")[:count]]


def _around(generator: np.random.Generator, starts: Array, count: int, depth: int) -> Array:
    """Each coordinate moves on a scale of its own, so that a narrow ridge can be followed."""
    scales = 0.3 * 0.5**depth * 10 ** (-4 * generator.random((count, 2)) ** 2)
    moved = np.resize(starts, (count, 2)) + scales * generator.uniform(-1, 1, (count, 2))
    return np.asarray(1 - np.abs(1 - np.abs(moved)))  # reflected at the sides
