"""The stages before the tail, each measured alone: lgamma, and the moments."""

from dataclasses import dataclass

import numpy as np

from pvbench.methods import LogGamma, Moments
from pvbench.methods.user_code import blaming
from pvbench.reference.arrays import Array
from pvbench.reference.error import Truth
from pvbench.reference.exact import working_bits
from pvbench.reference.regions import log_uniform
from pvbench.reference.statistic import exact_moments

SAMPLE_SIZE = 100
_SAMPLES_A_POINT = 3


@dataclass(frozen=True)
class Curves:
    """An error for each name along one variable; infinite for a failure."""

    along: Array
    errors: dict[str, Array]


def lgamma_errors(lgammas: list[LogGamma], size: int) -> Curves:
    """The absolute error of ln Γ, which is the relative error that it puts into p.

    Each point is the worst of eight nearby arguments, so that luck in rounding does not show.
    """
    z = log_uniform((np.arange(8 * size) + 0.5) / (8 * size), 0.01, 1e6)
    with working_bits(160) as context:
        truth = Truth.of(context.loggamma(one) for one in z.tolist())
    errors = {}
    for lgamma in lgammas:
        with blaming(f"lgamma {lgamma.spec}"), np.errstate(all="ignore"):
            relative = truth.errors(lgamma.values(z.copy())).relative
        errors[lgamma.spec] = (relative * np.abs(truth.nearest)).reshape(-1, 8).max(axis=1)
    return Curves(z[4::8], errors)


def moments_errors(kinds: list[Moments], seed: int) -> tuple[Curves, Curves]:
    """The relative error of the sd against the offset-to-spread ratio, and against the scale."""
    noise = np.random.default_rng(seed).random((_SAMPLES_A_POINT, SAMPLE_SIZE)) - 0.5
    noise *= np.sqrt(12)  # a spread of 1
    offsets = np.array([float(10**k) for k in range(16)])
    scales = np.ldexp(1.0, np.arange(-1000, 1001, 50))
    return (
        _sd_errors(kinds, offsets, [offset + noise for offset in offsets]),
        _sd_errors(kinds, scales, [scale * noise for scale in scales]),
    )


def _sd_errors(kinds: list[Moments], along: Array, samples: list[Array]) -> Curves:
    rows = np.concatenate(samples)
    truth = Truth.of(exact_moments(row.tolist()).sd() for row in rows)
    errors = {}
    for kind in kinds:
        with blaming(f"moments {kind.spec}"), np.errstate(all="ignore"):
            sds = np.array([kind.mean_and_sd(row.copy())[1] for row in rows])
        relative = np.where(sds == 0, np.inf, truth.errors(sds).relative)
        errors[kind.spec] = relative.reshape(len(along), -1).max(axis=1)
    return Curves(along, errors)
