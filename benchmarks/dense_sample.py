"""Whether a fault costs a digit, for `gate_mutation.py`. It shares no point or rule with the gate.

A fault costs a digit where its error is over ten times 1 ulp, and ten times the worst that the
sound code makes at that input and at eight beside it, all of which it answers with a correct digit.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from typing import Any

import mpmath
import numpy as np

import pvbench
from pvbench import reference
from pvbench.harness.settings import swept_settings
from pvbench.methods import LogGamma, Method, Moments, registry
from pvbench.methods.moments.algorithms import plain_welch
from pvbench.methods.parameters import Component
from pvbench.methods.tails import portable_source
from pvbench.reference.arrays import Array
from pvbench.reference.error import Status, Truth
from pvbench.reference.regions import PRACTICAL, REGIONS, rough_pvalue
from pvbench.reference.statistic import ExactMoments, exact_moments, exact_statistic, statistic_of

_SEED = 20_000
#: The points for a default, a swept setting, a setting that takes over 4,000 terms, and data.
_DEFAULT, _SETTING, _SLOW, _DATA = 5000, 1500, 250, 600
_BESIDE, _MOST_SUSPECTS = 8, 80
_ONE_DIGIT_ULPS = 0.05 * 2**53
_ALTERNATIVES = ("two-sided", "less", "greater")
_PRECISE = {"pvbench.methods.precise.forward", "pvbench.methods.precise.inverse"}

#: A pair of an input's index, and which nearby input is meant. The input itself is number 0.
Input = tuple[int, int]


@dataclass(frozen=True)
class Probe:
    name: str
    modules: set[str]  #: the modules whose code it runs
    size: int
    ask: Callable[[list[Input]], Any]  #: a number or a row of numbers for each input
    truth: Callable[[Input], Any]  #: the true number or numbers for one input

    def errors(self, inputs: list[Input], truth: Truth | None = None) -> Array:
        """In ulps, with a row for each input."""
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            values = np.array(self.ask(inputs), float).ravel()
        return (truth or self.truths(inputs)).errors(values).ulps.reshape(len(inputs), -1)

    def truths(self, inputs: list[Input]) -> Truth:
        return Truth.of(np.ravel(np.array([self.truth(one) for one in inputs], object)))

    @property
    def inputs(self) -> list[Input]:
        return [(i, 0) for i in range(self.size)]


# Points of the plane

_PLANE = REGIONS[PRACTICAL].place(np.random.default_rng(_SEED).random((_DEFAULT, 2)))


def _points(inputs: list[Input]) -> tuple[Array, Array]:
    i, k = np.array(inputs).T
    return _PLANE.t[i] * (1 + 1.2345e-5 * k), _PLANE.df[i] * (1 + 1.2345e-14 * k)


@cache
def _true_pvalue(one: Input) -> Any:
    t, df = _points([one])
    return reference.pvalue(float(t[0]), float(df[0]), 25)


def _pvalues(method: Method, inputs: list[Input]) -> Array:
    found = method.evaluate(*_points(inputs))
    return np.where(found.status == Status.NOT_CONVERGED, np.nan, found.value)


def _modules(component: Component) -> set[str]:
    return {type(component).__module__}.union(*map(_modules, component.parts().values()))


def _method_probe(method: Method, size: int) -> Probe:
    return Probe(method.spec, _modules(method), size, partial(_pvalues, method), _true_pvalue)


def _method_probes() -> Iterator[Probe]:
    defaults = [kind() for kind in registry.registered(Method).values()]
    sizes = dict.fromkeys(defaults, _DEFAULT)
    for lgamma in (kind() for kind in registry.registered(LogGamma).values()):
        sizes.setdefault(pvbench.method("lentz", lgamma=lgamma), _DEFAULT)
        for _, moved in swept_settings(lgamma):
            sizes.setdefault(pvbench.method("lentz", lgamma=moved), _SETTING)
    for _, setting in (pair for method in defaults for pair in swept_settings(method)):
        sizes.setdefault(setting, _SLOW if getattr(setting, "panels", 0) > 2000 else _SETTING)
    return map(_method_probe, sizes, sizes.values())


def _calls(inverse: bool, inputs: list[Input]) -> list[tuple[float, float, str]]:
    """Each alternative in turn, at each sign of t."""
    (t, df), i = _points(inputs), np.array(inputs)[:, 0]
    first = np.where(i % 2, t, -t)
    if inverse:
        p = np.minimum(rough_pvalue(t, df), 0.9999)
        first = np.where(i % 3 == 0, p, np.where((i % 2 == 1) & (p > 1e-14), 1 - p / 2, p / 2))
    return list(zip(first.tolist(), df.tolist(), (_ALTERNATIVES[k % 3] for k in i), strict=True))


def _function_probes() -> Iterator[Probe]:
    def true(name: str, one: Input) -> Any:
        first, df, alternative = _calls(name == "critical_value", [one])[0]
        return getattr(reference, name)(first, df, 25, alternative=alternative)

    def alone(name: str, inputs: list[Input]) -> list[float]:
        return [getattr(pvbench, name)(*call) for call in _calls(name == "critical_value", inputs)]

    def in_arrays(name: str, inputs: list[Input]) -> Array:
        first, df, sides = map(
            np.array, zip(*_calls(name == "critical_value", inputs), strict=True)
        )
        values = np.empty(len(inputs))
        for side in _ALTERNATIVES:
            values[sides == side] = getattr(pvbench, name)(first, df, side)[sides == side]
        return values

    def portable(name: str, inputs: list[Input]) -> list[float]:
        function = getattr(portable_source, f"t_{name}")
        calls = _calls(name == "critical_value", [(3 * i, k) for i, k in inputs])
        return [function(first, df) for first, df, _ in calls]

    def two_sided(truth: Callable[[Input], Any], one: Input) -> Any:
        return truth((3 * one[0], one[1]))

    for name in ("pvalue", "log_pvalue", "critical_value"):
        truth = cache(partial(true, name))
        yield Probe(f"{name} in arrays", _PRECISE, _DEFAULT, partial(in_arrays, name), truth)
        yield Probe(f"{name} alone", _PRECISE, _DEFAULT, partial(alone, name), truth)
        modules, ask = {portable_source.__name__}, partial(portable, name)
        yield Probe(f"portable's {name}", modules, _SETTING, ask, partial(two_sided, truth))


# Ordinary data


def _data(one: Input) -> tuple[Array, Array]:
    """Normal, skewed or rounded values, 2 to 1,500 a group, with means of up to 1e5 sds."""
    chance = np.random.default_rng([_SEED, one[0]])
    sizes = np.rint(2 * 750 ** (chance.random() ** 2) * chance.uniform(1, 2, 2)).astype(int)
    draw = (chance.standard_normal, chance.standard_exponential)[one[0] % 2]
    offset = chance.choice([0, 1, -1]) * 10 ** chance.uniform(-1, 5)
    x = draw(sizes[0]) * chance.uniform(0.2, 5) + chance.normal() * 5 / math.sqrt(sizes[0])
    x, y = x + offset, draw(sizes[1]) + offset
    if one[0] % 5 == 0 and min(sizes) > 4:
        x, y = x.round(1), y.round(1)
    unit = 10.0 ** chance.integers(-6, 7) * (1 + 1.2345e-5 * one[1])
    return x * unit, y * unit


def _true_moments(one: Input) -> list[Any]:
    exact = exact_moments(_data(one)[0].tolist())
    return [_big(exact.mean), exact.sd()]


def _big(value: Fraction) -> Any:
    return mpmath.fdiv(value.numerator, value.denominator, prec=160)


def _test(one: Input) -> tuple[list[Array], dict[str, Any]]:
    """The groups and the options of a test, of each design in turn."""
    (x, y), i = _data(one), one[0]
    designs: list[dict[str, Any]] = [
        {},
        {"equal_var": True},
        {"df_rule": "welch"},
        {"paired": True},
    ]
    options = [*designs, {}, {}, {}][i % 7] | {"mu": float(y[0] - y[1]) / 10 * (i % 4 == 0)}
    if i % 11 == 0:
        options["multipliers"] = 2.54, 2.5
    if "paired" in options:
        return [x[: len(y)], y[: len(x)]], options
    return ([x], options | {"mu": float(y[0])}) if i % 7 == 4 else ([x, y], options)


def _summaries(groups: list[Array]) -> list[tuple[float, float, int]]:
    return [(float(group.mean()), float(group.std(ddof=1)), len(group)) for group in groups]


def _run_test(one: Input) -> list[float]:
    (groups, options), i = _test(one), one[0]
    options["alternative"] = _ALTERNATIVES[i % 3]
    place: Any = ()
    if i % 7 == 5:
        summaries: Any = [number for summary in _summaries(groups) for number in summary]
        found = pvbench.ttest_from_stats(*summaries, **options)
    elif i % 13 == 0:  # among many tests, of these data in other units
        place, axis = i % 200, i % 2
        units = np.where(np.arange(200) == place, 1, np.linspace(0.5, 3, 200))
        many = [np.outer(*(units, group) if axis else (group, units)) for group in groups]
        found = pvbench.ttest(*many, axis=axis, **options)
    else:
        found = pvbench.ttest(*groups, **options)
    fields = found.statistic, found.df, found.estimate, found.stderr, found.pvalue, *found.ci
    return [np.asarray(field)[place] for field in fields]


def _true_test(one: Input) -> list[Any]:
    (groups, options), alternative = _test(one), _ALTERNATIVES[one[0] % 3]
    if one[0] % 7 == 5:
        exact = statistic_of(_exact_summaries(groups), **options)
    else:
        exact = exact_statistic(*(group.tolist() for group in groups), **options)
    with mpmath.workprec(160):
        estimate = _big(exact.difference + Fraction(options["mu"]))
        stderr = mpmath.sqrt(_big(exact.variance))
        level = Fraction(1, 20 if alternative == "two-sided" else 10)
        margin = stderr * reference.critical_value(level, exact.df, 25)
        low = -mpmath.inf if alternative == "less" else estimate - margin
        high = mpmath.inf if alternative == "greater" else estimate + margin
    p = exact.pvalue(25, alternative=alternative)
    return [exact.t(), _big(exact.df), estimate, stderr, p, low, high]


def _exact_summaries(groups: list[Array]) -> list[ExactMoments]:
    return [ExactMoments.of_summary(*summary) for summary in _summaries(groups)]


def _data_probes() -> Iterator[Probe]:
    def each(function: Callable[[Input], Any]) -> Callable[[list[Input]], Any]:
        return lambda inputs: list(map(function, inputs))

    def moments(kind: Moments, one: Input) -> tuple[float, float]:
        return kind.mean_and_sd(_data(one)[0])

    def exported(one: Input) -> Any:
        first, second = _summaries(list(_data(one)))
        return portable_source.welch_pvalue(*first, *second)

    def true_plain(one: Input) -> list[Any]:
        exact = exact_statistic(*(group.tolist() for group in _data(one)))
        return [exact.t(), _big(exact.df)]

    true_moments = cache(_true_moments)
    for kind in (one() for one in registry.registered(Moments).values()):
        yield Probe(kind.spec, _modules(kind), _DATA, each(partial(moments, kind)), true_moments)
    modules = {"pvbench.methods.moments.statistic", *_PRECISE}
    yield Probe("t-tests", modules, 2 * _DATA, each(_run_test), _true_test)
    yield Probe(
        "portable's Welch test",
        {portable_source.__name__},
        _DATA,
        each(exported),
        lambda one: statistic_of(_exact_summaries(list(_data(one)))).pvalue(25),
    )
    plain = each(lambda one: plain_welch(*(group.tolist() for group in _data(one))))
    yield Probe("plain Welch", {plain_welch.__module__}, _DATA, plain, true_plain)


def _probes() -> dict[str, Probe]:
    return {one.name: one for one in (*_method_probes(), *_function_probes(), *_data_probes())}


# The three steps


def measure_sound_code() -> dict[str, tuple[Truth, Array]]:
    """Each probe's truths and errors."""
    found, shared = {}, {}
    for name, probe in _probes().items():
        if (key := (probe.truth, probe.size)) not in shared:
            shared[key] = probe.truths(probe.inputs)
        found[name] = shared[key], probe.errors(probe.inputs, shared[key])
    return found


def find_suspects(
    sound: dict[str, tuple[Truth, Array]], affected: set[str]
) -> dict[str, dict[int, Array]]:
    """Runs in the faulty copy. For each probe, some inputs whose errors have grown tenfold."""
    found, probes = {}, _probes()
    for name, (truth, before) in sound.items():
        # A changed default changes which settings have a spec of their own.
        probe = probes.get(name) or _method_probe(pvbench.method(name), len(before))
        if probe.modules & affected:
            errors = probe.errors(probe.inputs, truth)
            with np.errstate(invalid="ignore"):
                rises = np.where(before < _ONE_DIGIT_ULPS, errors / np.maximum(before, 1), 0)
            order = np.argsort(-rises.max(axis=1))[: np.count_nonzero(rises.max(axis=1) > 10)]
            # The largest rises may be due to luck, so suspects are taken evenly from all rises.
            chosen = order[:: math.ceil(len(order) / _MOST_SUSPECTS) or 1].tolist()
            found[name] = {i: errors[i] for i in chosen}
    return {name: suspects for name, suspects in found.items() if suspects}


def confirm(suspects: dict[str, dict[int, Array]]) -> str | None:
    """Runs in the sound copy. It says where the fault costs a digit, or returns None."""
    probes = _probes()
    for name, own in suspects.items():
        for i, errors in own.items():
            level = probes[name].errors([(i, k) for k in range(_BESIDE + 1)]).max(axis=0)
            lost = (level < _ONE_DIGIT_ULPS) & (errors > 10 * np.maximum(level, 1))
            if lost.any():
                return f"{name}, input {i}: {level[lost][0]:.2g} → {errors[lost][0]:.2g} ulps"
    return None
