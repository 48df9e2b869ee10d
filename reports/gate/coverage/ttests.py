"""Every number of every t-test, for each alternative, alone and among many tests at once.

The statistics are rounded once, so the noise of what follows from them is its condition number.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import measure_numbers
from pvbench.harness.problems import problem_named
from pvbench.harness.results.trace import Details
from pvbench.harness.targets.base import OurTarget
from pvbench.harness.targets.function import FunctionTarget
from pvbench.methods.moments.algorithms import Compensated, TwoPass, plain_welch
from pvbench.methods.moments.summary import BLOCK
from pvbench.methods.precise.method import Precise
from pvbench.reference.alternative import ALTERNATIVES
from pvbench.reference.error import Truth
from pvbench.reference.exact import Big, to_big, working_bits
from pvbench.reference.input_error import InputError
from pvbench.reference.inverse import refined
from pvbench.reference.regions import generator
from pvbench.reference.tail import both_sides_and_slope
from pvbench.reports.gate.coverage.entries import Gated, entry_of_measurement
from pvbench.reports.gate.coverage.samples import (
    DESCRIBED_BY,
    DESIGNS,
    Case,
    Data,
    Shape,
    case_of,
    draw_data,
    draw_sample,
)
from pvbench.reports.gate.names import spec_of

_BITS, _DIGITS = 100, 25
_USES = spec_of(Compensated()), spec_of(Precise())
_FIELDS = ("statistic", "df", "estimate", "stderr", "pvalue", "log_pvalue", "ci.low", "ci.high")
#: The number and the size of tests that are run at once: over a block of short ones, and long ones.
_BATCHES = (BLOCK + 5, 4), (9, 4 * BLOCK + 3)
#: Plain arithmetic loses about this many ulps on small samples with no offset.
_PLAIN_NOISE = 8.0

#: A true value, and its noise in ulps.
_Expected = tuple[Big, float]


def gate_ttests(our_target: OurTarget, quick: bool, seed: int) -> list[Gated]:
    data = list(draw_data(quick, seed))
    found: list[Gated] = []
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for name, design in DESIGNS.items():
            cases = [case_of(one, design) for one in data]
            found += _alone(name, _function(our_target, design.summarised), cases)
        for name in ("welch", "paired"):
            found.append(_at_once(name, _function(our_target, summarised=False), seed))
    return found + _plain_welch(seed)


def _function(our_target: OurTarget, summarised: bool) -> Callable[..., Any]:
    """`ttest` or `ttest_from_stats`, from the layer that has them. Any option can be given."""
    target = our_target(Precise(), problem_named("welch-stats" if summarised else "welch"))
    assert isinstance(target, FunctionTarget)
    return target.loaded()


def _alone(name: str, test: Callable[..., Any], cases: list[Case]) -> Iterator[Gated]:
    answers, expected, texts = [], [], []
    for case in cases:
        for side, fields in _expected(case).items():
            try:
                result = test(*case.arguments, **case.options, alternative=ALTERNATIVES[side])
                answers.append(attrgetter(*_FIELDS)(result))
            except InputError:  # sound data were refused
                answers.append((math.nan,) * len(_FIELDS))
            expected.append(fields)
            texts.append(f"{case.text}, alternative={ALTERNATIVES[side]!r}")
    function = "ttest_from_stats" if DESIGNS[name].summarised else "ttest"
    calls = [case for case in cases for _ in ALTERNATIVES]
    columns = zip(_FIELDS, zip(*answers, strict=True), zip(*expected, strict=True), strict=True)
    for field, values, truths in columns:
        call = f"{function}({{}}).{field}"
        yield _entry(f"ttest/{name}", field, call, calls, texts, values, truths)


def _entry(
    spec: str,
    region: str,
    call: str,
    cases: Sequence[Case],
    texts: Sequence[str],
    values: Sequence[float],
    expected: Sequence[_Expected],
    uses: tuple[str, ...] = _USES,
) -> Gated:
    # Most truths serve several calls, and are slow to convert.
    distinct = {id(one): one for one, _ in expected}
    place = {key: i for i, key in enumerate(distinct)}
    truth = Truth.of(distinct.values())[[place[id(one)] for one, _ in expected]]
    noise = np.array([one for _, one in expected])
    # The last column tells apart the data of different seeds.
    inputs = np.array(
        [(*case.shape.description(), np.ravel(case.arguments[0])[0]) for case in cases]
    )
    details = Details(call, DESCRIBED_BY, truth.nearest, noise, tuple(texts), uses)
    found = measure_numbers(inputs, np.array(values, float), truth)
    return entry_of_measurement(spec, region, found, details)


def _expected(case: Case) -> dict[int, list[_Expected]]:
    """For each alternative, the `_FIELDS`."""
    exact, alpha = case.exact, 1 - Fraction(str(case.options.get("conf_level", 0.95)))
    found = {}
    with working_bits(2 * _BITS) as context:
        t, df = context.convert(exact.t(2 * _DIGITS)), to_big(context, exact.df)
        estimate = to_big(context, exact.difference + Fraction(case.options.get("mu", 0)))
        stderr = context.sqrt(to_big(context, exact.variance))
        both, _, slope = map(context.convert, both_sides_and_slope(t, exact.df, _BITS))
        # How far p moves with t and with df. For df, |ln p| bounds the condition number.
        movement = 2 * (slope - both * context.log(both))
        for side in ALTERNATIVES:
            p, rest = both, 1 - both
            if side:
                p, rest = (both / 2, 1 - both / 2) if side * t > 0 else (1 - both / 2, both / 2)
            log_p = context.log1p(-rest) if p > 0.5 else context.log(p)
            margin = stderr * _critical_value(alpha * (1 + abs(side)), exact.df)
            low = -context.inf if side < 0 else estimate - margin
            high = context.inf if side > 0 else estimate + margin
            found[side] = [
                *((value, 1.0) for value in (t, df, estimate, stderr)),
                (p, 1 + float(movement / p)),
                (log_p, 1 + float(movement / p / abs(log_p or 1))),
                *((end, float(2 * (abs(estimate) + margin) / abs(end))) for end in (low, high)),
            ]
    return found


@cache
def _critical_value(level: Fraction, df: Fraction) -> Big:
    """The oracle only gives the start: a wrong one costs the reference time, and no accuracy."""
    start = oracle.critical_value(np.array([float(level)]), np.array([float(df)]))[0]
    return refined(level, df, _DIGITS, 0, float(start))


def _at_once(name: str, test: Callable[..., Any], seed: int) -> Gated:
    """The statistics of tests that are the columns of one array, and the rows of another."""
    random, design = generator("many t-tests", seed), DESIGNS[name]
    cases, texts, values = [], [], []
    for count, n in _BATCHES:
        shape = Shape(n)
        pairs = [(draw_sample(shape, random), draw_sample(shape, random)) for _ in range(3)]
        distinct = [
            case_of(Data(shape, pair, {"mu": i / 8}), design) for i, pair in enumerate(pairs)
        ]
        batch = [distinct[i % len(distinct)] for i in range(count)]
        x, y = (np.array([case.arguments[k] for case in batch]) for k in (0, 1))
        options = design.options | {"mu": np.array([case.options["mu"] for case in batch])}
        for axis, (first, second) in ((1, (x, y)), (0, (x.T.copy(), y.T.copy()))):
            cases += batch
            values += test(first, second, axis=axis, **options).statistic.tolist()
            where = f"of {count} along axis {axis}"
            texts += [f"ttest({one.text}), as test {i} {where}," for i, one in enumerate(batch)]
    truths = cache(lambda exact: (exact.t(), 1.0))
    expected = [truths(case.exact) for case in cases]
    return _entry(
        f"ttest/{name}", "many at once", "the statistic of {}", cases, texts, values, expected
    )


def _plain_welch(seed: int) -> list[Gated]:
    """The plain t and df, at which every method is measured on the eight sets."""
    random, cases = generator("plain t-tests", seed), []
    for n1, n2 in (2, 3), (4, 30), (12, 9), (60, 50):
        samples = draw_sample(Shape(n1, 1.0), random), draw_sample(Shape(n2), random)
        cases.append(case_of(Data(Shape(n1), samples, {}), DESIGNS["welch"]))
    texts, spec = [case.text for case in cases], f"{spec_of(TwoPass())}/plain-welch"
    t, df = zip(*(plain_welch(*(x.tolist() for x in one.arguments)) for one in cases), strict=True)
    with working_bits(_BITS) as context:
        true_df = [(to_big(context, case.exact.df), _PLAIN_NOISE) for case in cases]
    true_t = [(case.exact.t(), _PLAIN_NOISE) for case in cases]
    return [
        _entry(spec, "statistic", "plain_welch({})[0]", cases, texts, t, true_t, uses=()),
        _entry(spec, "df", "plain_welch({})[1]", cases, texts, df, true_df, uses=()),
    ]
