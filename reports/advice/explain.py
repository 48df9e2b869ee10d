"""One result's error, split into signed parts that sum to it.

The method's own code is run again with one more stage made exact each time: its
arithmetic, then ln B, then x. Each part is the step between two runs, so they telescope.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import mpmath
import numpy as np

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.oracle import condition_numbers
from pvbench.harness.points import plain_statistic, two_samples
from pvbench.harness.r_sets import set_facts
from pvbench.methods import Method
from pvbench.methods.base import Stages
from pvbench.methods.user_code import blaming
from pvbench.reference import exact_statistic, pvalue
from pvbench.reference.error import DOUBLE, UNIT_ROUNDOFF, Status, relative_error
from pvbench.reference.exact import DIGITS, Big, working_bits
from pvbench.reference.input_error import InputError
from pvbench.reference.r_sets import r_sets
from pvbench.reference.regions import Points
from pvbench.reports.advice.cures import find_cure

#: From the data to the result.
PARTS = ("statistic", "argument", "lgamma", "truncation", "rounding")
UNSEPARATED = "unseparated"
#: A term takes some 20 µs in high precision, and there are three runs.
_MAX_WORK = 2_000_001
#: A smaller part is the error of the truth itself.
_RESOLUTION = 10.0 ** (2 - DIGITS)

#: An answer is right if it is within this many roundings, times 1 + its condition numbers.
ROUNDINGS = 10


@dataclass(frozen=True)
class Explanation:
    spec: str
    set: int | None
    t: float
    df: float
    value: float
    truth: str
    status: str
    total: float
    #: None for a part that could not be separated; those are summed under `unseparated`.
    parts: dict[str, float | None]
    largest: str | None
    right: bool  #: its error is no more than rounding t, df and the result could cause
    cure: str | None  #: for the largest part; None if the answer is right, or none is known
    note: str


def explain_set(method: Method, number: int, max_work: int = _MAX_WORK) -> Explanation:
    if not 1 <= number <= len(r_sets()):
        raise InputError(f"--set must be from 1 to {len(r_sets())}, not {number}")
    fact, truth = set_facts()[number - 1], r_sets()[number - 1].statistic().pvalue()
    return _explain(method, number, fact.t, fact.df, truth, max_work)


def explain_data(method: Method, data: tuple[Sequence[float], Sequence[float]]) -> Explanation:
    """Welch's test of two samples, from the t and df that a plain program gets."""
    x, y = two_samples(data)
    t, df = plain_statistic(x, y)
    return _explain(method, None, t, df, exact_statistic(x, y).pvalue(), _MAX_WORK)


def explain_point(method: Method, t: float, df: float) -> Explanation:
    if not math.isfinite(t) or not df > 0:
        raise InputError(f"t must be finite and df greater than 0, not t = {t} and df = {df}")
    return _explain(method, None, t, df, pvalue(t, df), _MAX_WORK)


def _explain(
    method: Method, number: int | None, t: float, df: float, truth: Big, max_work: int
) -> Explanation:
    point = ReferencePoints(Points.of([(t, df)]))
    errors, work = point.measure(method)
    value, given = float(errors.value[0]), pvalue(t, df)
    stages, note = _stages(method, abs(t), df, value, int(work[0]), max_work)
    parts: dict[str, float | None] = dict.fromkeys(PARTS)
    names, results = [UNSEPARATED], [value, given, truth]
    if stages:
        names, results[1:1] = ["rounding", "lgamma", "argument", "truncation"], stages
    with working_bits(200) as context:
        steps = pairwise(map(context.convert, results))
        for name, (after, before) in zip([*names, "statistic"], steps, strict=True):
            part = float((after - before) / truth)
            parts[name] = 0.0 if abs(part) < _RESOLUTION else part
    sizes = {name: abs(part) for name, part in parts.items() if part and not math.isnan(part)}
    largest = max(sizes, key=sizes.__getitem__) if sizes and math.isfinite(value) else None
    total = relative_error(value, truth)
    allowed = ROUNDINGS * UNIT_ROUNDOFF * (1 + float(np.sum(condition_numbers(point.points))))
    # A truth below the doubles has no relative error to speak of, and 0 is right for it.
    underflows = truth < DOUBLE.tiny and errors.ulps[0] <= ROUNDINGS
    right = bool(not errors.failed[0] and (abs(total) <= allowed or underflows))
    return Explanation(
        spec=method.spec,
        set=number,
        t=t,
        df=df,
        value=value,
        truth=mpmath.nstr(truth, 20),
        status=str(Status(errors.status[0])),
        total=total,
        parts=parts,
        largest=largest,
        right=right,
        cure=None if right else find_cure(method, point, largest, allowed, max_work),
        note=note and f"Argument, lgamma, truncation and rounding could not be separated: {note}.",
    )


def _stages(
    method: Method, t: float, df: float, value: float, work: int, max_work: int
) -> tuple[Stages | None, str]:
    """The runs in high precision, or why there are none."""
    if not math.isfinite(value):
        return None, "the method has no finite value here"
    if work > max_work:
        return None, f"{work:,} terms are too many for high precision (the limit is {max_work:,})"
    try:
        with blaming(f"{method.name} cannot run in high precision here"):
            stages = method.stages(t, df)
    except InputError as error:
        return None, str(error)
    if stages is None or not all(hasattr(run, "_mpf_") and mpmath.isfinite(run) for run in stages):
        return None, f"{method.name} does not run in high precision"
    return stages, ""
