"""Describes a group of changes in words: what got worse, where, by how much, and at which input."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import mpmath

from pvbench.harness.problems.calls import call_with
from pvbench.harness.results.format import OTHER_SIGN
from pvbench.harness.results.trace import Trace
from pvbench.harness.wording import counted, listed, number_text, short
from pvbench.reference.error import correct_digits
from pvbench.reference.input_error import InputError
from pvbench.reports.gate import rules
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.convergence import SweptPair, order_text, swept_pairs
from pvbench.reports.gate.extent import Extent, P, find_extent
from pvbench.reports.gate.groups import Group, direction_of, find_groups
from pvbench.reports.gate.names import FROM_DATA_ALONE, component_of, plain_name
from pvbench.reports.gate.rules import Change
from pvbench.reports.gate.sizes import digits_of_ulps, relative_errors
from pvbench.reports.gate.stored import MEDIAN, P99, WORST, Record, Results
from pvbench.reports.gate.tables import entries_text, some

_STATISTICS = {MEDIAN: "at the median", P99: "at the 99th percentile", WORST: "at worst"}


class Example(NamedTuple):
    """A call that shows a change. For a hang or a crash, `call` is the audit's whole message."""

    call: str
    value: object = None
    truth: object = None

    def __str__(self) -> str:
        return self.call if self.value is None else "{} gave {}; the truth is {}".format(*self)


@dataclass(frozen=True)
class Finding:
    """A group of changes, with the words and the evidence that explain it."""

    group: Group
    name: str
    summary: str  #: what happened, where, and by how much
    entry: str  #: the entry that `example` and `effect` are about
    example: Example | None
    effect: str
    reach: tuple[str, ...]  #: sentences on what else changed, and what did not
    extent: Extent | None
    sweep: SweptPair | None  #: the first of the component's sweeps that changed

    @property
    def headline(self) -> str:
        return f"{self.name}: {self.summary}"


def findings(comparison: Comparison) -> list[Finding]:
    """One for each component that changed, with the regressions first."""
    groups = find_groups(comparison)
    sweeps = [pair for pair in swept_pairs(comparison) if pair.featured] if groups else []
    return [_describe(comparison, group, sweeps) for group in groups]


def _describe(comparison: Comparison, group: Group, sweeps: Sequence[SweptPair]) -> Finding:
    lead, extent = group.lead, find_extent(comparison, group)
    on_sets = {change.spec for change in group.changes if isinstance(change.place, int)}
    own_name = plain_name(group.component)
    sweep = next(
        (
            pair
            for pair in sweeps
            if on_sets.intersection(pair.sweep.specs)
            and own_name in (pair.sweep.name, pair.sweep.name.rpartition("lgamma=")[2])
        ),
        None,
    )
    return Finding(
        group=group,
        name=own_name,
        summary=_summary(comparison, group, extent, sweep),
        entry=f"{lead.spec}, {lead.where}",
        example=_example(comparison, lead),
        effect=_effect(comparison, lead),
        reach=tuple(_reach(comparison, group)),
        extent=extent,
        sweep=sweep,
    )


def _summary(
    comparison: Comparison, group: Group, extent: Extent | None, sweep: SweptPair | None
) -> str:
    lead = group.lead
    if lead.verdict == rules.GONE:
        return f"{entries_text(len(group.changes))} gone"
    if lead.measure == rules.STALLS:
        if lead.after:
            return f"newly failing: it hangs or crashes at {counted(int(lead.after), 'input')}"
        return "fixed: it no longer hangs or crashes"
    quantity = f"{lead.place} is " if lead.place in FROM_DATA_ALONE[:-1] else ""
    text = quantity + lead.verdict + _variants(comparison, group)
    if extent:
        text += f", only where {extent_text(extent)}"
    line = sweep.featured if sweep else None
    if sweep and line and line.order_changed:
        text += "; its order of convergence went from {} to {}".format(
            *map(order_text, line.orders)
        )
    elif lead.verdict in (rules.WORSE, rules.BETTER):
        before, after = _digits(comparison, lead)
        at = _STATISTICS.get(lead.measure, "for example")
        text += f"; {at}, correct digits went from {before} to {after}"
    own = [change for change in group.changes if change.spec == lead.spec]
    if broken := _failures(own, rules.NEWLY_FAILING):
        text += f"; {counted(broken, 'new failure')}"
    if cured := _failures(own, rules.FIXED):
        text += f"; {'but ' * (group.direction == rules.WORSE)}{counted(cured, 'failure')} cured"
    return text


def _failures(changes: Iterable[Change], verdict: str) -> int:
    """The number of inputs that newly fail, or that were fixed."""
    answered = (one for one in changes if one.measure not in (rules.STALLS, rules.LEFT_OUT))
    return sum(int(change.ratio) for change in answered if change.verdict == verdict)


def _variants(comparison: Comparison, group: Group) -> str:
    """Names the functions that changed, such as `welch`, if the component has others too."""

    def names(changes: Iterable[Change]) -> set[str]:
        specs = (one.spec.partition(":")[0] for one in changes if one.verdict != rules.NEW)
        return {spec.rpartition("/")[2] for spec in specs if component_of(spec) == group.component}

    changed, every = names(group.changes), names(comparison.changes)
    if not changed or changed == every or plain_name(group.component) in changed:
        return ""
    return f" in {some(sorted(changed))}"


def extent_text(extent: Extent) -> str:
    """The ends are rounded outwards, so that the range still holds every point that changed.

    >>> extent_text(Extent("df", 501.87, None, 0.5)), extent_text(Extent("z", 0.5, 20.01, 0.5))
    ('df ≥ 501', '0.5 ≤ z ≤ 20.1')
    """
    name, digits, room = extent.name, 3, 1.0
    if name == P:  # it is known only to within 20%
        digits, room = 1, 1.25

    def end(value: float, rounding: str) -> str:
        return short(float(Context(digits, rounding).create_decimal(repr(value))), digits)

    least = None if extent.least is None else end(extent.least / room, ROUND_FLOOR)
    most = None if extent.most is None else end(extent.most * room, ROUND_CEILING)
    if least and most:
        return f"{name} = {least}" if least == most else f"{least} ≤ {name} ≤ {most}"
    return f"{name} ≥ {least}" if least else f"{name} ≤ {most}"


def _digits(comparison: Comparison, change: Change) -> tuple[int, int]:
    """The correct digits before and after, by the measure that decided, rounded down."""
    precision = comparison.rule.precision
    digits = [digits_of_ulps(ulps, precision) for ulps in change.drawn]
    if change.measure == rules.AT_A_POINT:
        for i, record in enumerate(comparison.records(change)):
            assert record
            error = float(relative_errors(record, precision)[change.witness])
            digits[i] = correct_digits(max(error, precision.roundoff))
    return math.floor(digits[0]), math.floor(digits[1])


def _digits_text(digits: int) -> str:
    return counted(digits, "correct digit") if digits else "no correct digit"


def _effect(comparison: Comparison, change: Change) -> str:
    """The measure that decided the verdict, as a sentence."""
    if change.before is None or change.after is None:
        return "The baseline has this entry, but the current results do not."
    if change.measure in (rules.STALLS, rules.LEFT_OUT):
        when = "now leaves" if change.after else "left"
        return f"The audit {when} out the inputs near a hang or a crash."
    if change.measure in rules.COUNTS:
        if change.moved is None:
            return f"The number of failures went from {change.before:,} to {change.after:,}."
        outcome = "now fails" if change.after else "no longer fails"
        text = f"It {outcome} at {change.moved.sum():,} of the entry's {len(change.moved):,} points"
        if change.also_moved is not None and (more := change.also_moved.sum()):
            text += f", and is {direction_of(change)} at {more:,} more"
        return f"{text}."
    before, after = (
        "no valid answer" if ulps == math.inf else _digits_text(digits)
        for ulps, digits in zip(change.drawn, _digits(comparison, change), strict=True)
    )
    at = _STATISTICS.get(change.measure, "at this input").capitalize()
    return f"{at} it had {before} in the baseline, and has {after} now."


def _reach(comparison: Comparison, group: Group) -> Iterator[str]:
    """What the table of entries would show, for a reader who does not open it."""
    if group.direction == rules.GONE:
        return
    own = [one for one in comparison.changes if one.spec == group.lead.spec]
    if group.lead.measure == rules.STALLS:
        if places := _places(one for one in own if one.measure == rules.LEFT_OUT):
            yield f"That affects these regions: {places}."
        return
    changed = _places(one for one in own if direction_of(one) == group.direction)
    yield f"{group.lead.spec} is {group.direction} in: {changed}."
    if same := _places(one for one in own if one.verdict == rules.UNCHANGED):
        yield f"It is unchanged in: {same}."
    specs = (change.spec for change in group.changes if change.spec != group.component)
    if others := set(map(component_of, specs)) - {group.component}:
        name, users = plain_name(group.component), some(sorted(map(plain_name, others)))
        yield f"What is computed with {name} changed too, in {users}."
    count = len({(change.spec, change.place) for change in group.changes})
    gains = sum(change.verdict in rules.GAINS for change in group.changes)
    text = f"In all, {entries_text(count)} changed."
    if gains and group.direction == rules.WORSE:
        text += f" In {gains:,} of them, some or all of the points got better."
    yield text


def _places(changes: Iterable[Change]) -> str:
    """The regions by name, and then the sets by number. The two signs of t share one name."""
    places = {change.place for change in changes}
    regions = {place for place in places if isinstance(place, str)}
    names = sorted(regions - {name + OTHER_SIGN for name in regions})
    if sets := sorted(place for place in places if isinstance(place, int)):
        numbers = f"R's test set{'s' * (len(sets) > 1)} {listed(sets)}"
        names.append("R's eight test sets" if len(sets) == 8 else numbers)
    return ", ".join(names)


def _example(comparison: Comparison, change: Change) -> Example | None:
    """An input that shows the change. It is None if the current file holds no inputs."""
    results, record = comparison.current, comparison.records(change)[1]
    # The keys that are read here were not checked when the file was opened.
    with suppress(LookupError, TypeError, ValueError, AttributeError, OverflowError):
        if change.measure in (rules.STALLS, rules.LEFT_OUT):
            return Example(str(results.content["stalls"][0])) if change.after else None
        if record and record.trace and change.witness is not None:
            return Example(*_at_point(results, record.trace, change.witness))
        if record:
            return Example(*_at_worst(results, record, change.verdict == rules.NEWLY_FAILING))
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
