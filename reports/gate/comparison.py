"""The gate: current results against a baseline, entry by entry."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from pvbench.harness.results.format import StoredSweep
from pvbench.reference.input_error import InputError
from pvbench.reports.gate.rules import (
    GONE,
    NEW,
    REGRESSIONS,
    UNCHANGED,
    VERDICTS,
    Change,
    by_statistics,
    judge,
)
from pvbench.reports.gate.stored import Record, Results

FACTOR = 4.0


class NotComparableError(InputError):
    """Two entries of one name were made from different points."""


@dataclass(frozen=True)
class Comparison:
    baseline: Results
    current: Results
    factor: float
    changes: tuple[Change, ...]  #: every entry, the worst first
    renamed: dict[str, str]  #: the baseline's name for each spec that has a new one

    @property
    def counts(self) -> dict[str, int]:
        counts = Counter(change.verdict for change in self.changes)
        return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}

    @property
    def passed(self) -> bool:
        return not any(change.verdict in REGRESSIONS for change in self.changes)

    @property
    def changed(self) -> list[Change]:
        return [change for change in self.changes if change.verdict != UNCHANGED]

    def changed_sweeps(self) -> list[StoredSweep]:
        """The sweeps in which an entry moved, the worst first."""
        rank: dict[str, int] = {}
        for position, change in enumerate(self.changed):
            if change.where.startswith("set ") and change.verdict != NEW:
                rank.setdefault(change.spec, position)
        moved = [sweep for sweep in self.current.sweeps if rank.keys() & sweep.specs]
        return sorted(moved, key=lambda sweep: min(rank.get(s, math.inf) for s in sweep.specs))

    def changed_specs(self) -> dict[str, list[Change]]:
        """All entries of each spec that moved in a region, or outside every sweep; worst first."""
        swept = {spec for sweep in self.current.sweeps for spec in sweep.specs}
        moved = [c for c in self.changed if c.verdict not in (NEW, GONE)]
        specs = [c.spec for c in moved if c.spec not in swept or not c.where.startswith("set ")]
        in_both = sorted(
            (c for c in self.changes if c.verdict not in (NEW, GONE)),
            key=lambda c: (not c.where.startswith("set "), c.where),
        )
        return {spec: [c for c in in_both if c.spec == spec] for spec in dict.fromkeys(specs)}


def compare(baseline: Results, current: Results, factor: float = FACTOR) -> Comparison:
    if not 1 <= factor < math.inf:
        raise InputError(f"--factor must be at least 1 and finite, not {factor}")
    renamed = _renamed(baseline, current)
    names = {old: new for new, old in renamed.items()}
    records = [
        replace(one, spec=names.get(one.spec, one.spec)) for one in baseline.records.values()
    ]
    baseline = replace(baseline, records={(one.spec, one.place): one for one in records})
    changes = []
    for key, record in (baseline.records | current.records).items():
        old, new = baseline.records.get(key), current.records.get(key)
        if old and new:
            _require_same_points(baseline, old, current, new)
            changes.append(judge(old, new, factor))
        else:
            measure, ulps = [*record.measures.items()][-1]
            ends = (GONE, measure, ulps, None) if old else (NEW, measure, None, ulps)
            changes.append(Change(record.spec, record.where, *ends))
    changes.sort(key=lambda c: (VERDICTS.index(c.verdict), -c.ratio, c.spec, c.where))
    return Comparison(
        baseline=baseline, current=current, factor=factor, changes=tuple(changes), renamed=renamed
    )


def _renamed(baseline: Results, current: Results) -> dict[str, str]:
    """An audit has one target, whatever its name. Among many, a spec is known by its numbers."""
    before, now = _by_spec(baseline), _by_spec(current)
    gone, new = [s for s in before if s not in now], [s for s in now if s not in before]
    if len(before) == len(now) == 1:
        return dict(zip(new, gone, strict=True))

    def same(old: dict[int | str, Record], own: dict[int | str, Record]) -> bool:
        return old.keys() == own.keys() and all(
            record.sample == own[place].sample
            and by_statistics(record, own[place], 1.01).verdict == UNCHANGED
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


def _require_same_points(baseline: Results, old: Record, current: Results, new: Record) -> None:
    if old.sample == new.sample:
        return
    if baseline.seed != current.seed:
        reason = f"the seed is {baseline.seed} in the baseline and {current.seed} in the results"
    elif old.points != new.points:
        reason = f"the sample size is {old.points} in the baseline and {new.points} in the results"
    else:
        reason = f"the sample is {old.sample} in the baseline and {new.sample} in the results"
    raise NotComparableError(
        f"not comparable: {old.spec} in {old.where} was measured on different points: {reason}"
    )
