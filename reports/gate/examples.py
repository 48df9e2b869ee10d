"""An input that reproduces each regression, with the value and the truth."""

from contextlib import suppress

import mpmath

from pvbench.harness.results.format import OTHER_SIGN
from pvbench.harness.wording import call_text
from pvbench.reference.input_error import InputError
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.rules import NEWLY_FAILING, WORSE, Change
from pvbench.reports.gate.stored import Record, Results


def examples(comparison: Comparison) -> list[tuple[Change, str]]:
    """The worst first, and one for both signs of t. A file without the input gives no example."""
    found: dict[tuple[str, str, str], tuple[Change, str]] = {}
    records = {(one.spec, one.where): one for one in comparison.current.records.values()}
    for change in comparison.changes:
        key = change.spec, change.where.removesuffix(OTHER_SIGN), change.verdict
        if change.verdict in (NEWLY_FAILING, WORSE) and key not in found:
            with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
                record = records[change.spec, change.where]
                call, value, truth = _example(comparison.current, record, change)
                found[key] = change, f"{call} gave {value}; the truth is {truth}"
    return list(found.values())


def _example(results: Results, record: Record, change: Change) -> tuple[str, object, str]:
    problem = results.problem
    if change.points and change.witness is not None:
        trace, i = change.points.trace, change.witness
        if not problem.allows(trace.inputs[[i]], results.domain).all():
            raise InputError("not an input of this kind")
        call = call_text(problem.name, problem.named(trace.inputs[i], results.domain))
        return call, float(trace.value[i]), mpmath.nstr(problem.exact(trace.inputs[[i]])[0], 20)
    if isinstance(record.place, int):
        point = record.entry
        if "t" not in point:
            return f"R's test set {record.place}", point["value"], point["truth"]
    else:
        point = record.entry["worst" if change.verdict == NEWLY_FAILING else "worst_answer"]
    if "inputs" in point:
        inputs = {k: float(v) if isinstance(v, str) else v for k, v in point["inputs"].items()}
        return call_text(problem.name, inputs), point["returned"], point["exact"]
    inputs = {name: float(point[name]) for name in ("t", "df")}
    return call_text("two-sided", inputs), point["value"], point["truth"]
