"""Each way of computing moments, on small and large samples, offset and scaled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pvbench.harness.measurement import measure
from pvbench.harness.problems.moments import MEAN, SD
from pvbench.harness.problems.rows import stacked
from pvbench.harness.results.trace import Details
from pvbench.harness.targets.components import MomentsTarget
from pvbench.methods import Moments
from pvbench.reference.regions import generator
from pvbench.reports.gate.coverage.entries import Gated, entry_of_measurement
from pvbench.reports.gate.coverage.samples import DESCRIBED_BY, Shape, draw_sample
from pvbench.reports.gate.names import spec_of
from pvbench.reports.gate.pointwise import LOCAL_SLACK
from pvbench.reports.gate.quantised import CEILING_ULPS

#: From 512 values on, `compensated` sums in another order.
_SHAPES = (
    *(Shape(n, 0.1) for n in (2, 3, 5, 12, 40, 150, 600, 2000)),
    *(Shape(n) for n in (4, 25, 700)),
    *(Shape(n, offset) for offset in (3.0, 1e2, -1e4, 1e6, 1e9, 1e12) for n in (6, 60)),
    *(Shape(550, offset) for offset in (1e3, -1e8)),
    *(Shape(9, 0.1, scale) for scale in (1e-300, 1e-140, 1e-20, 1e-6, 1e6, 1e20, 1e140, 1e300)),
    *(Shape(520, 0.1, scale) for scale in (1e-100, 1e100)),
)
_LARGEST = Shape(12_000, 0.1)
#: Each shape has this many samples, and the worst error among them is its rounding noise.
_ALIKE = 6


def gate_moments(kinds: Sequence[Moments], quick: bool, seed: int) -> list[Gated]:
    shapes, random = _SHAPES[::2] if quick else (*_SHAPES, _LARGEST), generator("moments", seed)
    samples = [draw_sample(shape, random) for shape in shapes for _ in range(_ALIKE)]
    described = np.repeat([shape.description() for shape in shapes], _ALIKE, axis=0)
    inputs = np.column_stack([described, [sample.values[0] for sample in samples]])
    rows = stacked(sample.values for sample in samples)
    truths = {problem: problem.truth(rows) for problem in (MEAN, SD)}
    entries = []
    for kind in kinds:
        for problem, truth in truths.items():
            found = measure(
                MomentsTarget(name=kind.spec, moments=kind, problem=problem), rows, truth
            )
            errors = found.errors
            worst = np.where(errors.failed, 0, errors.size).reshape(-1, _ALIKE).max(axis=1)
            details = Details(
                call=problem.name + "({})",
                names=DESCRIBED_BY,
                truth=truth.nearest,
                noise=LOCAL_SLACK * np.minimum(worst, CEILING_ULPS).repeat(_ALIKE),
                arguments=tuple(sample.text for sample in samples),
            )
            # The results file stores a short description of each sample, and not its values.
            found = replace(found, inputs=inputs)
            entries.append(entry_of_measurement(spec_of(kind), problem.name, found, details))
    return entries
