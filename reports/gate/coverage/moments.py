"""Each way of computing moments, on small and large samples, offset and scaled."""

from collections.abc import Sequence

import numpy as np

from pvbench.harness.results.trace import Details
from pvbench.methods import Moments
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.error import Truth
from pvbench.reference.exact import to_big, working_bits
from pvbench.reference.regions import generator
from pvbench.reference.statistic import exact_moments
from pvbench.reports.gate.coverage.entries import Gated, entry_of_errors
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
    exact = [exact_moments(sample.values.tolist()) for sample in samples]
    with working_bits(160) as context:
        means = Truth.of(to_big(context, one.mean) for one in exact)
    truths = {"mean": means, "sd": Truth.of(one.sd() for one in exact)}
    found = []
    for kind in kinds:
        with blaming_if_plugin(kind), np.errstate(all="ignore"):
            answers = np.array([kind.mean_and_sd(one.values.copy()) for one in samples], float)
        for (what, truth), values in zip(truths.items(), answers.T, strict=True):
            errors = truth.errors(values)
            worst = np.where(errors.failed, 0, errors.size).reshape(-1, _ALIKE).max(axis=1)
            details = Details(
                call=what + "({})",
                names=DESCRIBED_BY,
                truth=truth.nearest,
                noise=LOCAL_SLACK * np.minimum(worst, CEILING_ULPS).repeat(_ALIKE),
                arguments=tuple(sample.text for sample in samples),
            )
            found.append(entry_of_errors(spec_of(kind), what, inputs, errors, details))
    return found
