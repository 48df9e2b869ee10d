"""Searches for a target's worst input, one chunk at a time.

A chunk first screens many points against the fast oracle, which is as good as the truth for any
error above a few ulps. It then tries points ever closer around the worst of those, against the
high-precision reference.

Baselines of format 1 store the worst case that this search found. So it must keep taking exactly
the same steps, for the usual sign of t in the first seven regions.
"""

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.sampling.survey import Survey
from pvbench.reference.arrays import Array
from pvbench.reference.regions import generator

#: How many points of the budget one chunk uses.
CHUNK = 25_000
#: Each round tries points around this many of the worst so far, at half the last round's distance.
_ROUNDS, _STARTS = 5, 4
#: Each region gets an equal share of a chunk, but never less than a seventh. Stored baselines
#: were made with seven regions, and adding a region must not change the search in those.
_MOST_SHARES = 7
#: The less usual sign of t is screened as widely as the usual one. But only this share of its
#: points is spent on closing in on the worst.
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
    # After a hang, or at a time limit, a region may have no answer to start from.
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
    """The positions to start from: one failure, if there is any, and the worst answers."""
    scores = np.where(ulps == np.inf, -1, ulps)
    scores[ulps.argmax()] = np.inf
    return square[np.argsort(-scores, kind="stable")[:count]]


def _around(generator: np.random.Generator, starts: Array, count: int, depth: int) -> Array:
    """Positions near the starts. Each coordinate has its own scale, to follow a narrow ridge."""
    scales = 0.3 * 0.5**depth * 10 ** (-4 * generator.random((count, 2)) ** 2)
    moved = np.resize(starts, (count, 2)) + scales * generator.uniform(-1, 1, (count, 2))
    return np.asarray(1 - np.abs(1 - np.abs(moved)))  # reflected at the square's sides
