"""Splits the error of one p-value into signed parts that sum to it.

`harness/split.py` finds the parts that the method causes. The rounding of t and df is added here.
"""

import math
from dataclasses import dataclass

import mpmath
import numpy as np

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.oracle import condition_numbers
from pvbench.harness.points import plain_statistic, two_samples
from pvbench.harness.r_sets import set_facts
from pvbench.harness.split import MOST_WORK, CannotSplitError, split_error
from pvbench.harness.wording import table_text
from pvbench.methods import Method
from pvbench.reference import exact_statistic, pvalue
from pvbench.reference.error import DOUBLE, UNIT_ROUNDOFF, Status, relative_error
from pvbench.reference.exact import DIGITS, Big, working_bits
from pvbench.reference.input_error import InputError
from pvbench.reference.r_sets import r_sets
from pvbench.reference.regions import Points
from pvbench.reports.advice.cures import find_cure

#: The parts of the error, in the order in which they arise on the way from the data to p.
PARTS = ("statistic", "argument", "lgamma", "truncation", "rounding")
UNSEPARATED = "unseparated"
#: A part smaller than this could be the error of the truth itself, and is shown as 0.
_RESOLUTION = 10.0 ** (2 - DIGITS)

#: An answer counts as right if its relative error is at most this many roundings of a double,
#: multiplied by 1 plus the condition numbers of p in t and in df.
ROUNDINGS = 10


_MEANINGS = {
    "statistic": "computing t and df from the data in doubles",
    "argument": "rounding x = df/(df + t²)",
    "lgamma": "the lgammas in ln B(df/2, ½)",
    "truncation": "stopping the series, or the rule's own error",
    "rounding": "the rest of the method's arithmetic",
    UNSEPARATED: "the four parts above together",
}


@dataclass(frozen=True, repr=False)
class Explanation:
    """The result of `pvbench explain`. Its fields are the keys of `--json`."""

    spec: str
    set: int | None
    t: float
    df: float
    value: float
    truth: str
    status: str
    total: float  #: the signed relative error
    #: Signed relative errors. Parts that could not be separated are None, and their sum is given
    #: under the key `unseparated`.
    parts: dict[str, float | None]
    largest: str | None
    right: bool  #: whether the error is no more than rounding t, df and the result could cause
    cure: str | None  #: for the largest part; None if the answer is right, or none is known
    note: str  #: why the parts could not be separated, if they could not

    def __repr__(self) -> str:
        place = f"on set {self.set}, " if self.set else ""
        failure = "" if self.status == "ok" else f"  (a failure: {self.status})"
        heading = (
            f"{self.spec} {place}at t = {self.t!r}, df = {self.df!r}\n"
            f"  value  {self.value!r}{failure}\n"
            f"  truth  {self.truth}"
        )
        rows = [
            [name, _MEANINGS.get(name, ""), "–" if part is None else f"{part:+.3e}"]
            for name, part in (self.parts | {"total": self.total}).items()
        ]
        table = table_text(["part", "comes from", "relative error"], rows, text_columns=2)
        verdict = f"The largest part is {self.largest}." if self.largest else ""
        if self.right:
            verdict = (
                "The answer is right, to within what rounding t, df and the result could cause."
            )
        if self.right and abs(self.value) < DOUBLE.tiny:
            verdict = "The answer is right, as the true p is too small for a normal double."
        advice = "\n".join(filter(None, [verdict, self.cure and f"Cure: {self.cure}"]))
        return "\n\n".join(filter(None, [heading, table, self.note, advice]))


def explain_set(method: Method, number: int, max_work: int = MOST_WORK) -> Explanation:
    if not 1 <= number <= len(r_sets()):
        raise InputError(f"--set must be from 1 to {len(r_sets())}, not {number}")
    fact, truth = set_facts()[number - 1], r_sets()[number - 1].statistic().pvalue()
    return _explain(method, number, fact.t, fact.df, truth, max_work)


def explain_data(method: Method, data: tuple[object, object]) -> Explanation:
    """For Welch's test of two samples, with t and df computed in doubles, as most programs do."""
    x, y = two_samples(data)
    t, df = plain_statistic(x, y)
    return _explain(method, None, t, df, exact_statistic(x, y).pvalue(), MOST_WORK)


def explain_point(method: Method, t: float, df: float) -> Explanation:
    if not math.isfinite(t) or not df > 0:
        raise InputError(f"t must be finite and df greater than 0, not t = {t} and df = {df}")
    return _explain(method, None, t, df, pvalue(t, df), MOST_WORK)


def _explain(
    method: Method, number: int | None, t: float, df: float, truth: Big, max_work: int
) -> Explanation:
    point = ReferencePoints(Points.of([(t, df)]))
    errors, work = point.measure(method)
    value, given = float(errors.value[0]), pvalue(t, df)
    parts: dict[str, float | None] = dict.fromkeys(PARTS)
    note = ""
    with working_bits(200) as context:
        statistic = float((context.convert(given) - truth) / truth)
        unsplit = float((value - context.convert(given)) / truth)
    parts["statistic"] = 0.0 if abs(statistic) < _RESOLUTION else statistic
    try:
        parts |= split_error(method, t, df, value, int(work[0]), DOUBLE, given, max_work, truth)
    except CannotSplitError as error:
        parts[UNSEPARATED], note = unsplit, str(error)
    sizes = {name: abs(part) for name, part in parts.items() if part and not math.isnan(part)}
    largest = max(sizes, key=sizes.__getitem__) if sizes and math.isfinite(value) else None
    total = relative_error(value, truth)
    allowed = ROUNDINGS * UNIT_ROUNDOFF * (1 + float(np.sum(condition_numbers(point.points))))
    # If the true p underflows, 0 is a right answer, though its relative error is 1.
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
