"""For each method's section of the page: where the method works, and where it does not."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pvbench.harness.wording import digits_text, listed, short, whole_digits
from pvbench.reference.error import correct_digits
from pvbench.reports.accuracy.judging import ENOUGH, ENOUGH_DIGITS, OUTSIDE, SAFE, Tally, judged
from pvbench.reports.accuracy.phrases import (
    at_worst,
    outcome,
    point_text,
    seconds_text,
    share_text,
)
from pvbench.reports.accuracy.run import MethodStudy, Report
from pvbench.reports.accuracy.standings import ORDINARY
from pvbench.reports.accuracy.tables import band_row, sample_name
from pvbench.reports.accuracy.verdicts import Capped, Wrong


def where_it_works(study: MethodStudy, report: Report) -> str:
    return " ".join(_works(study, report)) or "None of the points that were sampled shows that."


def where_it_does_not(study: MethodStudy, report: Report) -> str:
    found = " ".join([*_does_not(study, report), *_outside(study, report)])
    return found or f"No weakness was found in {sample_name(report.ranked)}."


def _works(study: MethodStudy, report: Report) -> Iterator[str]:
    profile, sample = study.standing.profile, sample_name(report.ranked)
    row, whole = band_row(profile, report), Tally.of(profile.ranked, report.ranked.is_sampled)
    inside = " that are in its domain" if profile.ranked[OUTSIDE].any() else ""
    if _is_right(row.ordinary.worst):
        meant = " that are in its domain" if profile.tables[ORDINARY][OUTSIDE].any() else ""
        yield f"On ordinary tests{meant} ({report.ordinary.about}) it {at_worst(row.ordinary)}."
    if whole.worst is None:
        return
    if whole.worst <= SAFE:
        yield f"At the points of {sample}{inside} it {at_worst(whole)}."
        return
    bands = dict(zip(report.ranked.band_names, row.bands, strict=True))
    always = {name: one.worst for name, one in bands.items() if _is_right(one.worst)}
    often = {k: one.median for k, one in bands.items() if _is_right(one.median) and k not in always}
    points = f"the points of {sample}{inside}"
    if always:
        yield f"At {points}, it has at least {_digits_by_band(always)}."
    if often:
        yield (
            f"At half of {'them' if always else points}, it has at least {_digits_by_band(often)}."
        )


def _digits_by_band(errors: dict[str, Any]) -> str:
    return listed(
        f"{whole_digits(error)}{'' if i else ' correct digits'} for {name}"
        for i, (name, error) in enumerate(errors.items())
    )


def _is_right(error: float | None) -> bool:
    return error is not None and error <= ENOUGH


def _does_not(study: MethodStudy, report: Report) -> Iterator[str]:
    verdict, table, sample = (
        study.verdict,
        study.standing.profile.ranked,
        sample_name(report.ranked),
    )
    whole = Tally.of(table, report.ranked.is_sampled)
    if verdict.error is not None and verdict.error > ENOUGH:
        where = f", all with {verdict.wrong.where}" if verdict.wrong and verdict.wrong.where else ""
        inside = " that are in its domain" if table[OUTSIDE].any() else ""
        yield f"It fails or has fewer than {ENOUGH_DIGITS} correct digits at"
        yield f"{share_text(whole.wrong_share)} of the points of {sample}{inside}{where}."
    elif verdict.error is not None and verdict.error > SAFE:
        i = int(np.where(judged(table), table.sizes, -1).argmax())
        at = point_text(table["t"][i], table["df"][i])
        yield f"At its worst point in {sample}, {at}, it has only {digits_text(verdict.error)}."
    if verdict.wrong:
        yield _no_setting_helps(verdict.wrong)
    if better := verdict.better:
        cost = f"{seconds_text(better.seconds)} a value, {short(better.cost_ratio)} times as long"
        yield f"A better setting helps: `{better.spec}` has {digits_text(better.error)} at worst."
        yield f"That takes {cost}."
    if verdict.capped:
        yield from _stopped(verdict.capped, is_wrong=bool(verdict.wrong))


def _no_setting_helps(wrong: Wrong) -> str:
    at = point_text(wrong.t, wrong.df)
    if correct_digits(wrong.error) >= ENOUGH_DIGITS:
        return (
            f"With {listed(wrong.tried or ['any lgamma'])}, no one setting is right at all of them."
        )
    if not wrong.tried:
        return f"For example, it {outcome(wrong.error)} at {at}."
    return f"With {listed(wrong.tried)}, at best it still {outcome(wrong.error)} at {at}."


def _stopped(capped: Capped, is_wrong: bool) -> Iterator[str]:
    whose, at = "Our" if capped.is_default else "Its", point_text(capped.t, capped.df)
    yield (
        f"{whose} cap on terms, `{capped.cap}`, stops it at {share_text(capped.share)} "
        "of the points."
    )
    cost = f"{short(capped.work)} terms and {seconds_text(capped.seconds)}"
    if capped.error is None:
        yield f"With the cap raised, it had not finished at {at} after {cost}."
    else:
        yield f"With the cap raised, it takes {cost} at {at}, and {outcome(capped.error)} there."
    if capped.only_slow and not is_wrong:
        yield "So those points are a cost, and not an error."


def _outside(study: MethodStudy, report: Report) -> Iterator[str]:
    outside = band_row(study.standing.profile, report).outside
    if outside.worst is not None:
        yield f"It is meant only for {study.method.domain}. Outside that, it {at_worst(outside)}."
    if study.as_published:
        ours, theirs = (
            band_row(one, report).bands for one in (study.standing.profile, study.as_published)
        )
        losses = [
            f"{whole_digits(two.worst)} in place of {whole_digits(one.worst)} for {name}"
            for name, one, two in zip(report.ranked.band_names, ours, theirs, strict=True)
            if one.worst and two.worst and math.inf > two.worst > 10 * one.worst
        ]
        yield (
            "Our default takes ln(1 + y) with `log1p`. The published form is "
            f"`{study.as_published.name}`."
        )
        if losses:
            yield f"That form's fewest correct digits are {listed(losses)}."
