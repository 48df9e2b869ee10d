"""One result's error, split into signed parts that sum to it.

The method's own code is run again with one more stage made exact each time: its
arithmetic, then ln B, then x. Each part is the step between two runs, so they telescope.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import mpmath

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.r_sets import set_facts
from pvbench.methods import Method
from pvbench.methods.base import Stages
from pvbench.methods.user_code import blaming
from pvbench.reference import pvalue
from pvbench.reference.error import UNIT_ROUNDOFF, Status, relative_error
from pvbench.reference.exact import DIGITS, Big, working_bits
from pvbench.reference.input_error import InputError
from pvbench.reference.r_sets import r_sets
from pvbench.reference.regions import Points
from pvbench.reports.audit.causes.cures import REMEDIES

#: From the data to the result.
PARTS = ("statistic", "argument", "lgamma", "truncation", "rounding")
UNSEPARATED = "unseparated"
_CAUSES = {"argument": "argument", "lgamma": "lgamma", "truncation": "tolerance"}
#: The methods whose last step takes the tail from 1.
_SUBTRACTING = ("one-minus-cdf", "finite-series")
#: A term takes some 20 µs in high precision, and there are three runs.
_MAX_WORK = 2_000_001
#: A smaller part is the error of the truth itself.
_RESOLUTION = 10.0 ** (2 - DIGITS)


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
    cure: str | None  #: for the largest part
    note: str


def explain_set(method: Method, number: int, max_work: int = _MAX_WORK) -> Explanation:
    if not 1 <= number <= len(r_sets()):
        raise InputError(f"--set must be from 1 to {len(r_sets())}, not {number}")
    fact, truth = set_facts()[number - 1], r_sets()[number - 1].statistic().pvalue()
    return _explain(method, number, fact.t, fact.df, truth, max_work)


def explain_point(method: Method, t: float, df: float) -> Explanation:
    if not math.isfinite(t) or not df > 0:
        raise InputError(f"t must be finite and df greater than 0, not t = {t} and df = {df}")
    return _explain(method, None, t, df, pvalue(t, df), _MAX_WORK)


def _explain(
    method: Method, number: int | None, t: float, df: float, truth: Big, max_work: int
) -> Explanation:
    errors, work = ReferencePoints(Points.of([(t, df)])).measure(method)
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
    return Explanation(
        spec=method.spec,
        set=number,
        t=t,
        df=df,
        value=value,
        truth=mpmath.nstr(truth, 20),
        status=str(Status(errors.status[0])),
        total=relative_error(value, truth),
        parts=parts,
        largest=largest,
        cure=_cure(method, largest, sizes[largest], df) if largest else None,
        note=note and f"Argument, lgamma, truncation and rounding could not be separated: {note}.",
    )


def _cure(method: Method, part: str, size: float, df: float) -> str:
    """The audit's cure for the cause that this part is, in this method."""
    cause = _CAUSES.get(part)
    if part in ("rounding", UNSEPARATED) and method.name in _SUBTRACTING:
        cause = "one-minus-cdf"
    elif part in ("truncation", UNSEPARATED) and method.name == "normal":
        cause = "normal-shortcut"
    elif part in ("truncation", UNSEPARATED) and method.name == "finite-series" and df % 1:
        cause = "whole-df"
    elif part == "truncation" and not method.parameters():
        return "The formula itself is an approximation. `pvbench export` writes an exact one."
    if cause:
        return REMEDIES[cause].cure
    if part == "statistic":
        return "Form t and df in twice the precision, as `pvbench.ttest` does."
    if size < 4 * UNIT_ROUNDOFF:
        return "None is needed: the error is at the level of the last rounding."
    return "Use a method whose terms do not cancel: `pvbench export` writes one."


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
