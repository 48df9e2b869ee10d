"""The gate: current results against a baseline, entry by entry."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from pvbench.harness.results.format import StoredSweep
from pvbench.reference.error import DOUBLE, FLOAT32
from pvbench.reference.input_error import InputError
from pvbench.reports.gate.comparable import require_comparable
from pvbench.reports.gate.rules import GONE, NEW, REGRESSIONS, UNCHANGED, VERDICTS, Change, Rule
from pvbench.reports.gate.stored import Record, Results

FACTOR = 4.0
#: A baseline holds three digits, so the numbers of a renamed spec agree to within this factor.
_SAME_NUMBERS = 1.01


@dataclass(frozen=True)
class Comparison:
    baseline: Results
    current: Results
    rule: Rule
    #: The worst first. Each entry has one, or two if it got worse in part and better in part.
    changes: tuple[Change, ...]
    renamed: dict[str, str]  #: the baseline's name for each spec that has a new one
    returns: set[str]  #: what `--returns` can have been; more than one if a file does not show it

    @property
    def counts(self) -> dict[str, int]:
        """The entries of each verdict. One that has two counts under the worse."""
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
        key = change.spec, change.place
        return self.baseline.records.get(key), self.current.records.get(key)

    def changed_sweeps(self) -> list[StoredSweep]:
        """The sweeps in which an entry on a set moved, the worst first."""
        rank: dict[str, int] = {}
        for position, change in enumerate(self.changed):
            if isinstance(change.place, int) and change.verdict != NEW:
                rank.setdefault(change.spec, position)
        moved = [sweep for sweep in self.current.sweeps if rank.keys() & sweep.specs]
        return sorted(moved, key=lambda sweep: min(rank.get(s, math.inf) for s in sweep.specs))


def compare(baseline: Results, current: Results, factor: float = FACTOR) -> Comparison:
    """Judge every entry. Raises `NotComparableError` if the files measured different things."""
    if not 1 <= factor < math.inf:
        raise InputError(f"--factor must be at least 1 and finite, not {factor}")
    renamed = _renamed(baseline, current)
    names = {old: new for new, old in renamed.items()}
    records = [
        replace(one, spec=names.get(one.spec, one.spec)) for one in baseline.records.values()
    ]
    baseline = replace(baseline, records={(one.spec, one.place): one for one in records})
    returns = require_comparable(baseline, current)
    rule = Rule(factor, FLOAT32 if baseline.domain.float32 or current.domain.float32 else DOUBLE)
    changes = []
    for key, record in (baseline.records | current.records).items():
        old, new = baseline.records.get(key), current.records.get(key)
        if old and new:
            changes += rule.judge(old, new)
        else:
            measure, ulps = [*record.measures.items()][-1]
            ends = (GONE, measure, ulps, None) if old else (NEW, measure, None, ulps)
            changes.append(Change(record.spec, record.place, *ends))
    changes.sort(key=lambda c: (VERDICTS.index(c.verdict), -c.ratio, c.spec, c.where))
    return Comparison(baseline, current, rule, tuple(changes), renamed, returns)


def _renamed(baseline: Results, current: Results) -> dict[str, str]:
    """An audit has one target, whatever its name. Among many, a spec is known by its numbers."""
    before, now = _by_spec(baseline), _by_spec(current)
    gone, new = [s for s in before if s not in now], [s for s in now if s not in before]
    if len(before) == len(now) == 1:
        return dict(zip(new, gone, strict=True))
    rule = Rule(_SAME_NUMBERS, DOUBLE)

    def same(old: dict[int | str, Record], own: dict[int | str, Record]) -> bool:
        """The new name may have entries that the baseline's release did not measure."""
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
