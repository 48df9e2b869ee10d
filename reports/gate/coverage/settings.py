"""Entries for each method at each swept setting, on a small sample of the region `practical`.

Each lgamma is measured in the same way, inside one method. At a rough setting, the error can differ
by ten digits from one point to the next, so a point's neighbours say little about it. Each point is
instead stored with its own rounding noise, as an R test set is.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pvbench.harness.measurement import Measurement, ReferencePoints
from pvbench.harness.problems.tails import TWO_SIDED
from pvbench.harness.results.trace import Details
from pvbench.harness.settings import lgamma_host, swept_settings
from pvbench.methods import LogGamma, Method, registry
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reference.regions import PRACTICAL, REGIONS, Points, generator
from pvbench.reports.gate.coverage.entries import Gated, entry_of_measurement, spread_evenly
from pvbench.reports.gate.names import ACROSS_PRACTICAL, parts_of
from pvbench.reports.gate.pointwise import LOCAL_SLACK

_POINTS, _QUICK_POINTS = 128, 48
#: A setting such as `panels` is slow at more than this many times its default. It is then measured
#: at this many times fewer points.
_SLOW = 4
#: Noise is measured at these distances from each point. They are uneven on purpose: over even steps
#: a rounding error can grow smoothly, and would be mistaken for part of the true curve.
_STEPS = np.array([0, 811, 2203, 2999, 4513, 5381, 6947, 7687, 9043, 9973], float)
#: The unit of those distances, in ulps of t and df. It is large enough that even at df = 1e8 a step
#: changes the last bits of x = df/(df + t²), and of the lgammas from which ln B is computed.
_UNIT = 20_000_001
#: An lgamma of a dozen operations has about this many times the rounding error of the C library's.
_LGAMMA_NOISE = 8


def gate_settings(methods: Sequence[Method], quick: bool, seed: int) -> list[Gated]:
    count = _QUICK_POINTS if quick else _POINTS
    points = REGIONS[PRACTICAL].place(spread_evenly(generator(ACROSS_PRACTICAL, seed), count))
    whole = ReferencePoints.at(points)
    few = whole[: count // _SLOW]
    found: dict[str, Gated] = {}
    for method in methods:
        measured = whole.of(method)
        # All settings of a method round in much the same way, so the noise is measured once, at
        # the defaults. A method that is within an ulp at every point has no noise to measure.
        exact = measured.errors.ulps.max() <= 1
        noise = np.ones(count) if exact else _noise(method, points)
        found[method.spec] = _entry(method, measured, whole, noise)
        others = [(one, few if slow else whole, noise) for one, slow in _settings(method)]
        if method == lgamma_host(methods):
            others += [(one, whole, _LGAMMA_NOISE * noise) for one in _with_each_lgamma(method)]
        for setting, sample, allowed in others:
            if setting.spec not in found:
                found[setting.spec] = _entry(setting, sample.of(setting), sample, allowed)
    return list(found.values())


def _entry(method: Method, found: Measurement, sample: ReferencePoints, noise: Array) -> Gated:
    truth, size = sample.truth.nearest, len(sample)
    details = Details("p({})", TWO_SIDED.inputs, truth, noise[:size], uses=parts_of(method))
    return entry_of_measurement(method.spec, ACROSS_PRACTICAL, found, details, size)


def _settings(method: Method) -> Iterator[tuple[Method, bool]]:
    """Each swept setting, and whether it is slow.

    Slowness is judged from the parameter's value. If it were timed, two runs could end up with
    different points, and could not be compared.
    """
    for key, setting in swept_settings(method):
        default, whole = getattr(type(method)(), key), method.parameters()[key].whole
        yield setting, whole and getattr(setting, key) > _SLOW * max(default, 1)


def _with_each_lgamma(host: Method) -> list[Method]:
    return [host.having(lgamma=kind()) for kind in registry.registered(LogGamma).values()]


def _noise(method: Method, points: Points) -> Array:
    """For each point, how far the method's values near it scatter about a smooth curve, in ulps.

    The curve is a fitted cubic. Over so short a distance, both ln p and a method's truncation error
    are cubics to the last bit, so what is left over is rounding. A point at which the method gives
    no positive number gets the largest noise that was found elsewhere.
    """
    t = points.t[:, None] - np.outer(np.spacing(points.t) * _UNIT, _STEPS)
    df = points.df[:, None] + np.outer(np.spacing(points.df) * _UNIT, _STEPS)
    with blaming_if_plugin(method), np.errstate(all="ignore"):
        values = method.evaluate(t, df).value.T
        logs = np.log(values / values[0])
    known = np.isfinite(logs).all(axis=0)
    logs, cubics = np.where(known, logs, 0), np.linalg.qr(np.vander(_STEPS / _STEPS[-1], 4))[0]
    noise = np.ptp(logs - cubics @ (cubics.T @ logs), axis=0) / UNIT_ROUNDOFF
    return np.asarray(LOCAL_SLACK * np.where(known, noise, noise.max()))
