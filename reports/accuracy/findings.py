"""What to conclude from a report, in sentences computed from it. `Names` are in backticks."""

import math
from collections.abc import Iterator

from pvbench.reference.error import correct_digits
from pvbench.reports.accuracy.measure import Report, Standing
from pvbench.reports.measuring.sets import worst_error
from pvbench.reports.measuring.wording import counted, listed, short

#: The baseline is the truth rounded, so it takes no part in "best".
_BASELINE = "mpmath"


def findings(report: Report) -> tuple[str, ...]:
    parts = (
        _best(report),
        _on_the_sets(report),
        _in_the_regions(report.ours),
        _peers(report),
        _lgamma(report),
        _statistic(report),
    )
    return tuple(filter(None, (" ".join(part) for part in parts)))


def _names(names: list[str]) -> str:
    return listed(f"`{name}`" for name in names)


def _best(report: Report) -> Iterator[str]:
    ours = report.ours
    rivals = [one for one in ours if one.name.partition(":")[0] != _BASELINE] or ours
    best = rivals[0]
    points = sum(entry.points for entry in best.regions)
    aside = ", the mpmath baseline aside" if len(rivals) < len(ours) else ""
    if best.failures:
        yield f"No method here answers at all {points:,} points of the seven regions{aside}."
        return
    lead = f"is the most accurate method{aside}" if len(rivals) > 1 else "answers everywhere"
    yield (
        f"`{best.name}` {lead}: no failure at {points:,} points of the seven regions, "
        f"and a worst error found of {short(best.max_answered_ulps)} ulps."
    )
    for cost in report.costs:
        if cost.spec == best.name:
            yield f"It takes {short(cost.seconds * 1e9)} ns a value on `everyday`."
            return


def _on_the_sets(report: Report) -> Iterator[str]:
    good = [row for row in report.rows if correct_digits(worst_error(row.entries)) >= 12]
    if good:
        digits = math.floor(min(correct_digits(worst_error(row.entries)) for row in good))
        verb = "gives" if len(good) == 1 else "give"
        names = _names([row.spec for row in good])
        yield f"On the eight sets {names} {verb} {digits} digits or more."
    for row in report.rows:
        if row in good:
            continue
        failed = [entry.set for entry in row.entries if entry.failed]
        faults = [f"fails on set{'s' * (len(failed) > 1)} {listed(failed)}"] if failed else []
        if answers := [entry for entry in row.entries if not entry.failed]:
            worst = max(answers, key=lambda entry: abs(entry.error))
            faults.append(f"is down to {correct_digits(worst.error):.1f} digits on set {worst.set}")
        yield f"`{row.spec}` {listed(faults)}."


def _in_the_regions(ours: list[Standing]) -> Iterator[str]:
    failing: dict[tuple[str, ...], list[str]] = {}
    for one in ours:
        if where := tuple(entry.region for entry in one.regions if entry.failures):
            failing.setdefault(where, []).append(one.name)
    clauses = []
    for where, names in failing.items():
        spared = [entry.region for entry in ours[0].regions if entry.region not in where]
        if len(spared) <= 2:
            places = "every region" + (f" but {listed(spared)}" if spared else "")
        else:
            places = listed(where)
        clauses.append(f"{_names(names)} in {places}")
    if clauses:
        yield f"Beyond the sets, some points fail: {'; '.join(clauses)}."


def _peers(report: Report) -> Iterator[str]:
    for peer in report.ranking:
        if peer.version is not None:
            failures = f"fails at {counted(peer.failures, 'point')} and " if peer.failures else ""
            yield (
                f"{peer.version} {failures}is up to {short(peer.max_answered_ulps)} ulps off "
                f"({short(peer.conditioned_ulps)} allowing for conditioning)."
            )


def _lgamma(report: Report) -> Iterator[str]:
    if study := report.lgamma:
        worst = sorted((worst_error(row.entries), name) for name, row in study.rows.items())
        costs = [f"{short(error)} with `{name}`" for error, name in worst if error < math.inf]
        if costs:
            yield f"On the sets, the worst relative error of `{study.host}` by lgamma is"
            yield f"{listed(costs)}."


def _statistic(report: Report) -> Iterator[str]:
    worst = max(report.sets, key=lambda fact: abs(fact.statistic_error))
    yield (
        "Before any method runs, a plainly computed t and df already put a relative error of up to "
        f"{short(abs(worst.statistic_error))} into p (set {worst.set})."
    )
