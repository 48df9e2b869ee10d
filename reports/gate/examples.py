"""An input that reproduces each regression, with the value and the truth."""

from contextlib import suppress

import mpmath

from pvbench.reports.gate.comparison import GONE, NEWLY_FAILING, REGRESSIONS, Change, Comparison
from pvbench.reports.measuring.quick import QUICK
from pvbench.reports.measuring.wording import call_text


def examples(comparison: Comparison, most: int) -> list[tuple[Change, str]]:
    """For the worst regressions. A file that does not hold the input gives no example."""
    found: list[tuple[Change, str]] = []
    for change in comparison.changes:
        if change.verdict in REGRESSIONS and change.verdict != GONE and len(found) < most:
            with suppress(KeyError, TypeError, ValueError, IndexError, OverflowError):
                call, value, truth = _example(comparison, change)
                found.append((change, f"{call} gave {value}; the truth is {truth}"))
    return found


def _example(comparison: Comparison, change: Change) -> tuple[str, object, str]:
    results = comparison.current
    kind = results.kind
    if change.points and change.witness is not None:
        trace, i = change.points.trace, change.witness
        if not kind.allows(trace.inputs[[i]], results.domain).all():
            raise ValueError("not an input of this kind")
        call = call_text(kind.name, kind.named(trace.inputs[i], results.domain))
        return call, float(trace.value[i]), mpmath.nstr(kind.exact(trace.inputs[[i]], QUICK)[0], 20)
    record = next(
        r for r in results.records.values() if (r.spec, r.where) == (change.spec, change.where)
    )
    if isinstance(record.place, int):
        point = record.entry
        if "t" not in point:
            return f"R's test set {record.place}", point["value"], point["truth"]
    else:
        point = record.entry["worst" if change.verdict == NEWLY_FAILING else "worst_answer"]
    if "inputs" in point:
        inputs = {k: float(v) if isinstance(v, str) else v for k, v in point["inputs"].items()}
        return call_text(kind.name, inputs), point["returned"], point["exact"]
    inputs = {name: float(point[name]) for name in ("t", "df")}
    return call_text("two-sided", inputs), point["value"], point["truth"]
