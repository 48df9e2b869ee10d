"""The answer to "does it matter?": a few sentences, and one small table of correct digits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.calls import call_with
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.wording import (
    counted,
    digits_text,
    listed,
    number_text,
    short,
)
from pvbench.harness.worst import Worst
from pvbench.reference.domain import DECLARED, Domain
from pvbench.reference.error import Mask, correct_digits
from pvbench.reference.regions import PRACTICAL
from pvbench.reports.audit.causes.cures import REMEDIES
from pvbench.reports.audit.decisions import TOO_CLOSE, Decision
from pvbench.reports.audit.faults import UNEXPLAINED, Fault

_LEAST_P, _MOST_DF = (1e-3, 1e-8, 1e-15, 1e-30), (30, 1e3, 1e6, 1e8)


@dataclass(frozen=True)
class Digits:
    """The fewest correct digits found: "fails" after a failure, None where nothing was tried."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    cells: tuple[tuple[float | str | None, ...], ...]


def digits_table(scope: Scope, points: Measurement) -> Digits:
    """By least p; and by largest df over the usual range, or for a whole test by kind of data."""
    if not scope.problem.groups:
        points = points[scope.is_usual(points)]
        df = points.located[1]
        columns = _nested({f"df ≤ {number_text(most)}": df <= most for most in _MOST_DF}, "any df")
    else:
        names = scope.names_of(points)
        columns = {name: names == name for name in scope.names}
    rows = _nested(
        {f"p ≥ {least:.0e}".replace("-0", "-"): points.pvalue >= least for least in _LEAST_P},
        "any p",
    )
    errors = points.errors.relative

    def cell(chosen: Mask) -> float | str | None:
        if not chosen.any():
            return None
        worst = errors[chosen].max()
        return "fails" if worst == np.inf else float(np.floor(10 * correct_digits(worst)) / 10)

    cells = tuple(tuple(cell(row & column) for column in columns.values()) for row in rows.values())
    return Digits(rows=tuple(rows), columns=tuple(columns), cells=cells)


def _nested(limits: dict[str, Mask], beyond: str) -> dict[str, Mask]:
    """Each limit that takes in more points than the one before, then all points."""
    kept: dict[str, Mask] = {}
    count = 0
    for label, within in [*limits.items(), (beyond, np.ones_like(next(iter(limits.values()))))]:
        if within.sum() > count:
            kept[label], count = within, within.sum()
    return kept


def _where(scope: Scope) -> str:
    about = {region.name: region.about for region in scope.signed_regions}
    narrowed = ", within the declared domain" * (
        scope.domain != Domain(float32=scope.domain.float32)
    )
    if scope.usual == [DECLARED]:
        return f"In the declared domain ({about[DECLARED]}{', whole df' * scope.domain.whole_df})"
    if scope.usual == [PRACTICAL]:
        return f"Where real tests land ({about[PRACTICAL]}{narrowed})"
    if tuple(scope.usual) == scope.problem.usual:
        return f"On data like those of real tests ({', '.join(scope.usual)})"
    return f"In {listed(scope.usual)}{narrowed}"


def _shown(point: Worst, returns: str) -> str:
    truth = short(float(point.exact), 5) if float(point.exact) else point.exact
    value = short(point.returned, 5)
    if value == truth:
        value, truth = repr(point.returned), point.exact
    return f"{call_with(returns, point.inputs)} gave {value} for {truth}"


def _accuracy(name: str, scope: Scope, usual: Measurement, faults: Sequence[Fault]) -> str:
    where, errors = _where(scope), usual.errors
    if errors.failed.all():
        return f"{where}, {name} fails at every input tried."
    digits = digits_text(errors.relative[~errors.failed].max())
    some = digits.startswith("no ")
    if failure := next((f.point for f in faults if f.usual and f.point.ulps == np.inf), None):
        others = (
            f"Some of its other answers have {digits}"
            if some
            else f"Its other answers have at least {digits}"
        )
        shown = _shown(failure, scope.problem.name)
        return f"{where}, {name} fails at some inputs: {shown}. {others}."
    if not any(fault.usual for fault in faults):
        return (
            f"{where}, {name} has no fault: {'' if some else 'at least '}{digits} at every input "
            "tried, which is about what the rounding of its inputs allows."
        )
    return f"{where}, {name} has {digits} at the worst input found."


def _decisions(decisions: Sequence[Decision], returns: str) -> list[str]:
    sentences = [
        f"An error could change a decision at {number_text(one.level)}: "
        f"{_shown(one.changed_at, returns)}."
        for one in decisions
        if one.changed_at
    ]
    if safe := [number_text(one.level) for one in decisions if one.tried and not one.changed_at]:
        sentences.append(
            f"No answer found there changes a decision at {' or at '.join(safe)}, "
            f"unless p is within {TOO_CLOSE:.2%} of it."
        )
    return sentences


def _conditioning(digits: Digits, faults: Sequence[Fault]) -> list[str]:
    """Few digits without a fault would otherwise look like an oversight."""
    column = dict(zip(digits.columns, digits.cells[-1], strict=True)).get("offset")
    if not isinstance(column, float) or column > 6 or any(f.region == "offset" for f in faults):
        return []
    return [
        "On offset data it loses only the digits that the rounding of such data has lost already."
    ]


def _causes(faults: Sequence[Fault]) -> list[str]:
    sentences = []
    names = list(dict.fromkeys(fault.cause for fault in faults if fault.usual))
    if known := [REMEDIES[name].what for name in names if name != UNEXPLAINED]:
        sentences.append(f"The {'cause' if len(known) == 1 else 'causes'}: {'; '.join(known)}.")
    if UNEXPLAINED in names:
        sentences.append(
            "Part of the error is unexplained." if known else "The error is unexplained."
        )
        if not known:
            sentences.append("The command pvbench export writes code that could take its place.")
    if rare := [fault for fault in faults if not fault.usual]:
        causes, regions = (
            dict.fromkeys(getattr(f, key) for f in rare) for key in ("cause", "region")
        )
        sentences.append(
            f"Beyond that it has {counted(len(rare), 'fault')}, in {listed(regions)} "
            f"({', '.join(causes)})."
        )
    return sentences


def verdict(
    name: str,
    scope: Scope,
    usual: Measurement,
    faults: Sequence[Fault],
    decisions: Sequence[Decision],
    digits: Digits,
) -> str:
    first = _accuracy(name, scope, usual, faults)
    return " ".join(
        [
            first,
            *_decisions(decisions, scope.problem.name),
            *_causes(faults),
            *_conditioning(digits, faults),
        ]
    )
