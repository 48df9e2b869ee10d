"""An input that shows a change, with the value and the truth."""

from contextlib import suppress

import mpmath

from pvbench.harness.problems.calls import call_with
from pvbench.harness.results.trace import Trace
from pvbench.harness.wording import number_text
from pvbench.reference.input_error import InputError
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.rules import NEWLY_FAILING, Change
from pvbench.reports.gate.stored import Record, Results


def example(comparison: Comparison, change: Change) -> str | None:
    """None if the current results do not hold the input, as a baseline does not."""
    if record := comparison.records(change)[1]:
        with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
            if record.trace and change.witness is not None:
                found = _at_point(comparison.current, record.trace, change.witness)
            else:
                found = _at_worst(comparison.current, record, change.verdict == NEWLY_FAILING)
            return "{} gave {}; the truth is {}".format(*found)
    return None


def _at_point(results: Results, trace: Trace, i: int) -> tuple[str, object, object]:
    value, problem = float(trace.value[i]), results.problem
    if details := trace.details:
        named = zip(details.names, trace.inputs[i], strict=False)
        plainly = ", ".join(f"{name}={number_text(number)}" for name, number in named)
        arguments = details.arguments[i] if details.arguments else plainly
        return details.call.replace("{}", arguments), value, float(details.truth[i])
    if not problem.allows(trace.inputs[[i]], results.domain).all():
        raise InputError("not an input of this problem")
    call = call_with(problem.name, problem.named(trace.inputs[i], results.domain))
    return call, value, mpmath.nstr(problem.exact(trace.inputs[[i]])[0], 20)


def _at_worst(results: Results, record: Record, failing: bool) -> tuple[str, object, object]:
    if isinstance(record.place, int):
        point = record.entry
        if "t" not in point:
            return f"R's test set {record.place}", point["value"], point["truth"]
    else:
        point = record.entry["worst" if failing else "worst_answer"]
    if "inputs" in point:
        return call_with(results.problem.name, point["inputs"]), point["returned"], point["exact"]
    inputs = {name: float(point[name]) for name in ("t", "df")}
    return call_with("two-sided", inputs), point["value"], point["truth"]
