"""Each lgamma at each swept setting: ln Γ itself, and the ln B that a method takes from it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pvbench.harness.measurement import Measurement, measure
from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.log_gamma import LOG_BETA, LOG_GAMMA, ROUND_ARGUMENTS
from pvbench.harness.results.trace import Details
from pvbench.harness.settings import swept_settings
from pvbench.harness.targets.components import LogGammaTarget
from pvbench.methods import LogGamma, Method, registry
from pvbench.methods.parameters import Component
from pvbench.reference.arrays import Array
from pvbench.reference.error import Truth
from pvbench.reference.regions import generator, log_uniform
from pvbench.reports.gate.coverage.entries import Gated, entry_of_measurement, noise_from_neighbours
from pvbench.reports.gate.names import VALUES, spec_of

#: Ranges of the argument, each with its number of points. Most points are where real tests fall.
_RANGES = ((1e-4, 0.5, 24), (0.5, 200, 96), (200, 1e8, 48), (1e8, 1e18, 12))
_EXTREMES = ((1e-300, 1e-4, 12), (1e18, 1e300, 12))


def gate_lgammas(methods: Sequence[Method], quick: bool, seed: int) -> list[Gated]:
    """Entries for every registered lgamma and each one that a method names, if any takes one."""
    if not (named := [one for method in methods for one in _lgammas_in(method)]):
        return []
    defaults = [kind() for kind in registry.registered(LogGamma).values()]
    z, a = _arguments(_RANGES + _EXTREMES, quick, seed), _arguments(_RANGES, quick, seed + 1)
    parts = (
        (VALUES, "lgamma({})", LOG_GAMMA, z, LOG_GAMMA.truth(z)),
        ("log beta", "log_beta({}, b=0.5)", LOG_BETA, a, LOG_BETA.truth(a)),
    )
    entries: dict[tuple[str, str], Gated] = {}
    for lgamma in dict.fromkeys(defaults + named):
        settings = [lgamma, *(setting for _, setting in swept_settings(lgamma))]
        for region, call, problem, rows, truth in parts:
            measured = [_measure(one, problem, rows, truth) for one in settings]
            # A rough setting rounds no worse than the default does, however large its own error.
            most_noise = noise_from_neighbours(measured[0].errors)
            for one, found in zip(settings, measured, strict=True):
                noise = np.minimum(most_noise, noise_from_neighbours(found.errors))
                details = Details(call, problem.inputs, truth.nearest, noise)
                entry = entry_of_measurement(spec_of(one), region, found, details)
                entries[one.spec, region] = entry
    return list(entries.values())


def _lgammas_in(component: Component) -> Iterator[LogGamma]:
    for part in component.parts().values():
        yield from [part] if isinstance(part, LogGamma) else _lgammas_in(part)


def _arguments(ranges: Sequence[tuple[float, float, int]], quick: bool, seed: int) -> Array:
    """A rising column. Each range is cut into equal steps of log z, with a point in each step."""
    random, parts = generator("lgamma", seed), [np.array(ROUND_ARGUMENTS)]
    for low, high, count in ranges:
        count //= 3 if quick else 1
        parts.append(log_uniform((np.arange(count) + random.random(count)) / count, low, high))
    return np.sort(np.concatenate(parts))[:, None]


def _measure(lgamma: LogGamma, problem: Problem, rows: Array, truth: Truth) -> Measurement:
    """Stored entries hold the relative error against the nearest double, so this one does too."""
    found = measure(LogGammaTarget(name=lgamma.spec, lgamma=lgamma, problem=problem), rows, truth)
    with np.errstate(all="ignore"):
        signed = (found.errors.value - truth.nearest) / np.maximum(np.abs(truth.nearest), 1)
    return replace(found, errors=replace(found.errors, signed=signed))
