"""The stages before the tail, each measured alone: lgamma, and the moments."""

from dataclasses import dataclass

import numpy as np

from pvbench.methods import LogGamma, Moments
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array
from pvbench.reference.error import Truth
from pvbench.reference.regions import log_uniform
from pvbench.reference.statistic import exact_moments
from pvbench.reference.truths import true_log_beta

SAMPLE_SIZE = 100
_SAMPLES_A_POINT = 3
_BITS = 100


@dataclass(frozen=True)
class Curves:
    """An error for each name along one variable; infinite for a failure, NaN if not measured."""

    along: Array
    errors: dict[str, Array]


def log_beta_errors(lgammas: list[LogGamma], size: int) -> Curves:
    """The absolute error of ln B(df/2, ½), which is the relative error that it puts into p.

    Each point is the worst of eight nearby df, so that luck in rounding does not show.
    """
    df = log_uniform((np.arange(8 * size) + 0.5) / (8 * size), 0.1, 1e8)
    truth = Truth.of(true_log_beta(one / 2, _BITS) for one in df.tolist())
    errors = {}
    for lgamma in lgammas:
        with blaming_if_plugin(lgamma), np.errstate(all="ignore"):
            relative = truth.errors(lgamma.log_beta(df / 2)).relative
            # An argument that a cap refuses is left out, and not drawn as a failure.
            relative[lgamma.over_cap(df / 2 + 0.5)] = np.nan
        errors[lgamma.spec] = (relative * np.abs(truth.nearest)).reshape(-1, 8).max(axis=1)
    return Curves(df[4::8], errors)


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
        with blaming_if_plugin(kind), np.errstate(all="ignore"):
            sds = np.array([kind.mean_and_sd(row.copy())[1] for row in rows])
        relative = np.where(sds == 0, np.inf, truth.errors(sds).relative)
        errors[kind.spec] = relative.reshape(len(along), -1).max(axis=1)
    return Curves(along, errors)
