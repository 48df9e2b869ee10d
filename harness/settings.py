"""The settings of a method that are worth trying, and how long each takes."""

import math
import time

import numpy as np

from pvbench.methods import Method
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.parameters import Component
from pvbench.reference.arrays import flattened
from pvbench.reference.regions import Points

#: A call this long makes Python's overhead, and the clock's, negligible.
_LONG_ENOUGH = 1e-3
_FEW = 32


def swept(component: Component, quick: bool = False) -> dict[str, tuple[float, ...]]:
    """The values to sweep, by parameter; if `quick`, every other one."""
    return {
        key: declared.sweep[:: 2 if quick and len(declared.sweep) > 4 else 1]
        for key, declared in component.parameters().items()
        if declared.sweep
    }


def swept_settings(method: Method, quick: bool = False) -> list[tuple[str, Method]]:
    """The method at each swept value, with the name of the parameter that was moved."""
    sweeps = swept(method, quick).items()
    return [(key, method.having(**{key: value})) for key, values in sweeps for value in values]


def seconds_a_value(method: Method, points: Points) -> float:
    """The best of a few timings, after a call that compiles whatever must be."""

    def timed(size: int) -> float:
        t, df = (
            flattened(np.resize(np.abs(part), size), (size,)) for part in (points.t, points.df)
        )
        with compiled(), np.errstate(all="ignore"):
            start = time.perf_counter()
            method.tails(t, df)
            return time.perf_counter() - start

    timed(1)
    size = min(len(points), _FEW)
    if (best := timed(size)) < _LONG_ENOUGH:
        # Whole copies of the sample: the work varies much from point to point.
        size = len(points) * math.ceil(2 * _LONG_ENOUGH * size / best / len(points))
        best = min(timed(size) for _ in range(3))
    return best / size
