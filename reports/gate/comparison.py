"""Compares current results with a baseline, and gives each entry a verdict."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from pvbench.reference.error import DOUBLE, FLOAT32
from pvbench.reference.input_error import InputError
from pvbench.reports.gate import rules
from pvbench.reports.gate.comparable import require_comparable
from pvbench.reports.gate.rules import GONE, NEW, REGRESSIONS, UNCHANGED, VERDICTS, Change, Rule
from pvbench.reports.gate.stored import Record, Results

FACTOR = 4.0
#: The place of the change that says that an audited function newly hangs or crashes, or no longer
#: does. It belongs to the whole audit, so neither file has an entry of this name.
WHOLE_AUDIT = "the whole audit"
#: A baseline stores three digits, so the numbers of a renamed spec agree to within this factor.
_SAME_NUMBERS = 1.01


@dataclass(frozen=True)
class Comparison:
    baseline: Results  #: with each renamed spec under its current name
    current: Results
    rule: Rule
    #: The most serious first. An entry that got worse at some points and better at others has two.
    changes: tuple[Change, ...]
    renamed: dict[str, str]  #: for each spec that was renamed, its name in the baseline
    returns: set[str]  #: what `--returns` may have been; several if a baseline does not record it

    @property
    def counts(self) -> dict[str, int]:
        """The number of entries with each verdict. An entry with two counts under the worse one."""
        verdicts = {(one.spec, one.where): one.verdict for one in reversed(self.changes)}
        counts = Counter(verdicts.values())
        return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}

    @property
    def passed(self) -> bool:
        return not any(change.verdict in REGRESSIONS for change in self.changes)

    @property
    def changed(self) -> list[Change]:
        return [change for change in self.changes if change.verdict != UNCHANGED]

    def records(self, change: Change) -> tuple[Record | None, Record | None]:
        """The entry in the baseline, and in the current results."""
        return self.pair(change.spec, change.place)

    def pair(self, spec: str, place: int | str) -> tuple[Record | None, Record | None]:
        return self.baseline.records.get((spec, place)), self.current.records.get((spec, place))


def compare(
    baseline: Results, current: Results, factor: float = FACTOR, floor: float = 0.0
) -> Comparison:
    """Judge every entry. Raises `NotComparableError` if the files measured different things."""
    check_limits(factor, floor)
    renamed = _renamed(baseline, current)
    names = {old: new for new, old in renamed.items()}
    records = [
        replace(one, spec=names.get(one.spec, one.spec)) for one in baseline.records.values()
    ]
    baseline = replace(baseline, records={(one.spec, one.place): one for one in records})
    returns = require_comparable(baseline, current)
    float32 = baseline.domain.float32 or current.domain.float32
    rule = Rule(factor, FLOAT32 if float32 else DOUBLE, floor)
    changes = [
        change
        for record in (baseline.records | current.records).values()
        for change in _judge(rule, baseline, current, record)
    ]
    changes += _stall_changes(baseline, current, changes)
    changes.sort(key=lambda c: (VERDICTS.index(c.verdict), -c.ratio, c.spec, c.where))
    return Comparison(baseline, current, rule, tuple(changes), renamed, returns)


def check_limits(factor: float, floor: float) -> None:
    if not 1 <= factor < math.inf:
        raise InputError(f"--factor must be at least 1 and finite, not {factor}")
    if not 0 <= floor < 1:
        raise InputError(
            f"--floor is a relative error, such as 1e-12. It must be at least 0 and less than 1, "
            f"not {floor}"
        )


def _judge(rule: Rule, baseline: Results, current: Results, record: Record) -> list[Change]:
    """The verdicts on one entry, which may be missing from either file."""
    key = record.spec, record.place
    old, new = baseline.records.get(key), current.records.get(key)

    def left_out(count: int) -> Change:
        return Change(*key, rules.NEWLY_FAILING, rules.LEFT_OUT, 0, count, count)

    if not (old and new):
        if old and current.stalls:  # the audit gave up before it sent any input of this region
            return [left_out(old.points)]
        measure, ulps = [*record.measures.items()][-1]
        return [Change(*key, *((GONE, measure, ulps, None) if old else (NEW, measure, None, ulps)))]
    if count := rules.points_left_out(current, new, old):
        return [left_out(count)]
    if count := rules.points_left_out(baseline, old, new):
        return [*filter(None, [rule.by_best_points(old, new)]), left_out(count).mirrored()]
    return rule.judge(old, new)


def _stall_changes(baseline: Results, current: Results, changes: list[Change]) -> list[Change]:
    """A change for the whole audit, if its function has begun to hang or crash, or has stopped.

    The input at fault need not be in any entry, since an audit also probes for causes and jumps.
    """
    left_out = {change.verdict for change in changes if change.measure == rules.LEFT_OUT}
    spec = changes[0].spec

    def change(count: int) -> Change:
        return Change(spec, WHOLE_AUDIT, rules.NEWLY_FAILING, rules.STALLS, 0, count, math.inf)

    # An older baseline has no count. It is taken to be 0 if that baseline has more of the points.
    unrecorded = baseline.stalls is None and rules.NEWLY_FAILING in left_out
    if current.stalls and (baseline.stalls == 0 or unrecorded):
        return [change(current.stalls)]
    if baseline.stalls and current.stalls == 0:
        return [change(baseline.stalls).mirrored()]
    return []


def _renamed(baseline: Results, current: Results) -> dict[str, str]:
    """Match specs that are only in the current results with specs that are only in the baseline.

    Two audits have one function each, so those are matched whatever their names. In a report, two
    specs are matched if their errors are the same.
    """
    before, now = _by_spec(baseline), _by_spec(current)
    gone, new = [s for s in before if s not in now], [s for s in now if s not in before]
    if len(before) == len(now) == 1:
        return dict(zip(new, gone, strict=True))
    rule = Rule(_SAME_NUMBERS, DOUBLE)

    def same(old: dict[int | str, Record], own: dict[int | str, Record]) -> bool:
        """The new name may have more entries, if a later release measures more."""
        return old.keys() <= own.keys() and all(
            record.sample == own[place].sample
            and rule.by_statistics(record, own[place]).verdict == UNCHANGED
            and rule.by_statistics(own[place], record).verdict == UNCHANGED
            for place, record in old.items()
        )

    renamed = {}
    for spec in new:
        if match := next((old for old in gone if same(before[old], now[spec])), None):
            renamed[spec] = match
            gone.remove(match)
    return renamed


def _by_spec(results: Results) -> dict[str, dict[int | str, Record]]:
    found: dict[str, dict[int | str, Record]] = {}
    for (spec, place), record in results.records.items():
        found.setdefault(spec, {})[place] = record
    return found
