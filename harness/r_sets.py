"""Measures methods on R's eight test data sets.

Each method is given the t and df that a plain two-pass program computes from the set's data.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import mpmath
import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import ReferencePoints
from pvbench.methods import Method
from pvbench.methods.moments.algorithms import plain_welch
from pvbench.reference import pvalue
from pvbench.reference.error import Status, relative_error
from pvbench.reference.exact import Big, working_bits
from pvbench.reference.r_sets import r_sets
from pvbench.reference.regions import Points

#: Each set is also measured at this many points, a relative _STEP apart. A method's truncation
#: error is the same at all of them, so the spread of its errors there is its rounding noise.
_NEIGHBOURS = 12
_STEP = 1e-11


@dataclass(frozen=True)
class SetFacts:
    set: int
    t: float  #: computed plainly, in two passes
    df: float
    truth: str  #: the exact p-value of the data's doubles
    r_pvalue: str
    statistic_error: float  #: the relative error that this t and df alone put into p
    r_error: float


@dataclass(frozen=True)
class DataEntry:
    """The error of one number that was computed from a set, as a results file stores it."""

    spec: str
    set: int
    value: float
    error: float  #: relative to `truth`
    ulps: float  #: the same error in ulps; infinite for a failure
    noise_ulps: float  #: how far rounding moves the error among nearly equal inputs
    total_error: float  #: relative to the exact result for the data
    work: int
    status: str
    truth: str

    @property
    def failed(self) -> bool:
        return self.status != str(Status.OK)


@dataclass(frozen=True)
class SetEntry(DataEntry):
    """A method's p-value. Its `truth` is that of the t and df given, so its `error` is its own."""

    t: float
    df: float


@dataclass(frozen=True)
class SetRow:
    spec: str
    settings: str  #: all of the method's settings, including the defaults
    entries: tuple[SetEntry, ...]
    summed_error: float  #: against R's printed values


class _Prepared(NamedTuple):
    facts: tuple[SetFacts, ...]
    truths: list[Big]
    sample: ReferencePoints


@cache
def _prepared() -> _Prepared:
    facts, truths, pairs = [], [], []
    for data in r_sets():
        t, df = plain_welch(*data.doubles())
        truth = data.statistic().pvalue()
        errors = (relative_error(value, truth) for value in (pvalue(t, df), data.r_pvalue))
        facts.append(SetFacts(data.number, t, df, mpmath.nstr(truth, 30), data.r_pvalue, *errors))
        truths.append(truth)
        pairs += [
            (t * (1 + k * _STEP), df * (1 + k * k * _STEP / 7)) for k in range(_NEIGHBOURS + 1)
        ]
    return _Prepared(tuple(facts), truths, ReferencePoints(Points.of(pairs)))


def set_facts() -> tuple[SetFacts, ...]:
    return _prepared().facts


@cache
def _truth_text(t: float, df: float) -> str:
    return str(mpmath.nstr(pvalue(t, df), 20))


def around_sets() -> Points:
    """Each set's t and df, followed by its neighbours."""
    return _prepared().sample.points


@cache
def on_sets(method: Method) -> tuple[SetEntry, ...]:
    errors, work = _prepared().sample.measure(method)
    status = np.array([str(Status(one)) for one in errors.status])
    columns = {"value": errors.value, "error": errors.signed, "ulps": errors.ulps}
    return set_entries(method.spec, columns | {"work": work, "status": status})


def set_entries(spec: str, columns: Mapping[str, NDArray[Any]]) -> tuple[SetEntry, ...]:
    """An entry for each set, from the columns of a table that was measured at `around_sets`."""
    facts, truths, sample = _prepared()
    entries, answered = [], columns["status"] == str(Status.OK)
    for row, (fact, truth) in enumerate(zip(facts, truths, strict=True)):
        i = row * (_NEIGHBOURS + 1)
        near = slice(i, i + _NEIGHBOURS + 1)
        signed = columns["error"][near][answered[near]]
        noise = np.ptp(signed) / 2 * sample.truth.high[i] * 2**53 if len(signed) else 0
        value = float(columns["value"][i])
        entries.append(
            SetEntry(
                spec=spec,
                set=fact.set,
                value=value,
                error=float(columns["error"][i]),
                ulps=float(columns["ulps"][i]),
                noise_ulps=float(noise),
                total_error=relative_error(value, truth),
                work=int(columns["work"][i]),
                status=str(columns["status"][i]),
                t=fact.t,
                df=fact.df,
                truth=_truth_text(fact.t, fact.df),
            )
        )
    return tuple(entries)


def worst_error(entries: Iterable[SetEntry]) -> float:
    return max(math.inf if entry.failed else abs(entry.error) for entry in entries)


def summed_error_against_r(method: Method) -> float:
    """Σ |p − R's printed p|, as the published programs print it; infinite after a failure."""
    entries = on_sets(method)
    if any(entry.failed for entry in entries):
        return float("inf")
    return _summed_error(entry.value for entry in entries)


def summed_error_of_statistic() -> float:
    """That sum for a perfect method. What remains is the error of the plain t and df, and R's."""
    return _summed_error(pvalue(fact.t, fact.df) for fact in set_facts())


def _summed_error(values: Iterable[Big]) -> float:
    with working_bits(120) as context:
        pairs = zip(values, set_facts(), strict=True)
        return float(sum(abs(context.mpf(fact.r_pvalue) - value) for value, fact in pairs))


def set_row(method: Method) -> SetRow:
    return SetRow(
        spec=method.spec,
        settings=", ".join(f"{key}={value}" for key, value in method.settings().items()),
        entries=on_sets(method),
        summed_error=summed_error_against_r(method),
    )
