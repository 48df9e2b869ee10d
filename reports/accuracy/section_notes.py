"""The sentences that open the later sections of the page. Each is computed from this run."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.harness.r_sets import summed_error_of_statistic, worst_error
from pvbench.harness.wording import counted, digits_cell, digits_text, listed, short, whole_digits
from pvbench.reference.error import Status
from pvbench.reports.accuracy.functions import Contender, PeerComparison
from pvbench.reports.accuracy.judging import SAFE, is_baseline
from pvbench.reports.accuracy.phrases import sets_text, share_text
from pvbench.reports.accuracy.ranked_range import RankedRange
from pvbench.reports.accuracy.run import MethodStudy, Report
from pvbench.reports.accuracy.standings import Standing
from pvbench.reports.accuracy.tables import sample_name
from pvbench.reports.sweeps.table import Table

#: An error this large has lost half of a double's digits.
_HALF_LOST = 1e-8
#: The sentences on precision quote the digits at about this df, or at the largest df measured.
_QUOTED_DF = 1e6


@dataclass(frozen=True)
class SectionNotes:
    sets: str
    statistic: str
    precision: str
    long_double: str
    sample: str
    regions: str
    functions: dict[str, str]  #: by title
    published: str

    def sentences(self) -> list[str]:
        functions = (f"{title}. {text}" for title, text in self.functions.items())
        first = self.sets, self.statistic, self.precision, self.long_double, self.regions
        return list(filter(None, [*first, *functions, self.published]))


def section_notes(report: Report) -> SectionNotes:
    return SectionNotes(
        sets=" ".join(_on_the_sets(report.studies)),
        statistic=_statistic(report),
        precision=" ".join(_precision(report.precisions)),
        long_double=_long_double(report.long_double) if report.long_double else "",
        sample=" ".join(_sample(report.ranked)),
        regions=" ".join(_in_the_regions(report.ranking)),
        functions={one.title: " ".join(_function(one)) for one in report.functions},
        published=" ".join(_published(report)),
    )


def _called(one: Standing | Contender) -> str:
    return one.version or f"`{one.name}`"


def _on_the_sets(studies: Sequence[MethodStudy]) -> Iterator[str]:
    errors = [worst_error(study.on_sets.entries) for study in studies]
    if good := [error for error in errors if error <= SAFE]:
        count = f"{len(good)} of the {len(errors)} methods" if len(errors) > 1 else "the method"
        verb = "has" if len(good) == 1 else "have"
        yield f"On all eight sets, {count} {verb} {digits_text(max(good))} or more."
    for study in studies:
        entries, profile = study.on_sets.entries, study.standing.profile
        name = f"`{profile.name}`" + (f" with {profile.setting}" if profile.setting else "")
        inside = [entry for entry, out in zip(entries, study.outside_sets, strict=True) if not out]
        if not inside:
            yield f"`{profile.name}` is not meant for any of the sets."
            continue
        if failed := [entry for entry in inside if entry.failed]:
            unfinished = all(entry.status == str(Status.NOT_CONVERGED) for entry in failed)
            verb = "does not finish" if unfinished else "fails"
            yield f"{name} {verb} on {sets_text(entry.set for entry in failed)}."
        elif worst_error(inside) > SAFE:
            worst = max(inside, key=lambda entry: abs(entry.error))
            yield f"{name} has {digits_text(worst.error)} on set {worst.set}."
        if len(inside) < len(entries):
            numbers = (entry.set for entry in entries if entry not in inside)
            yield f"`{profile.name}` is not meant for {sets_text(numbers)}."


def _statistic(report: Report) -> str:
    worst = max(report.sets, key=lambda fact: abs(fact.statistic_error))
    return (
        "Even a perfect method differs from R's printed values by "
        f"{short(summed_error_of_statistic())} "
        "in all. Most of that comes from rounding t and df as they are computed from the data, "
        f"which on set {worst.set} puts a relative error of "
        f"{short(abs(worst.statistic_error))} into p."
    )


def _near_quoted_df(table: Table, column: str) -> tuple[float, dict[str, float]]:
    """A df that the table has, and for each value of the column, the error of its row there."""
    lines = [table.where(rows) for rows in table.groups([column])]
    df = min(_QUOTED_DF, *(line["df"].max() for line in lines))
    nearest = [int(np.abs(np.log(line["df"] / df)).argmin()) for line in lines]
    errors = {line[column][0]: line.sizes[i] for line, i in zip(lines, nearest, strict=True)}
    return lines[0]["df"][nearest[0]], errors


def _precision(tables: Sequence[Table]) -> Iterator[str]:
    """One example: the first method among those that were measured at the most df."""
    for table in sorted(tables, key=lambda table: -table.rows)[:1]:
        df, errors = _near_quoted_df(table, "precision")
        digits = (
            f"{int(-math.log10(error)) if 0 < error < 1 else 0} in {name}"
            for name, error in errors.items()
        )
        yield (
            f"Near df = {short(df, 1)}, the correct digits of `{table['method'][0]}` are "
            f"{listed(digits)}."
        )


def _long_double(table: Table) -> str:
    df, errors = _near_quoted_df(table, "lgamma")
    digits = listed(f"{digits_cell(error)} with `{name}`" for name, error in errors.items())
    return (
        f"Near df = {short(df, 1)}, the correct digits of `{table['method'][0]}` in doubles "
        f"are {digits}."
    )


def _sample(ranked: RankedRange) -> Iterator[str]:
    sampled = ranked.points.points[: ranked.sampled]
    yield (
        f"{sample_name(ranked).capitalize()} has {ranked.sampled:,} random points with "
        f"{ranked.about}, "
        f"and {len(ranked.points) - ranked.sampled:,} more on the borders of each range of df."
    )
    if ranked.is_practical:
        yield (
            "It goes far beyond most real tests: "
            f"{share_text(float(np.mean(sampled.df > 1e4)))} of the "
            f"random points have df over 10,000, and t goes up to {short(sampled.t.max(), 1)}."
        )


def _in_the_regions(ranking: Sequence[Standing]) -> Iterator[str]:
    rivals = [one for one in ranking if not is_baseline(one.name)]
    sound = [one for one in rivals if not any(entry.failures for entry in one.regions)]
    if sound and len(sound) < len(rivals):
        verb = "answers" if len(sound) == 1 else "answer"
        only = "Apart from the baselines, only" if len(rivals) < len(ranking) else "Only"
        yield f"{only} {listed(map(_called, sound))} {verb} at every sampled point of every region,"
        yield "with the settings and caps that they have here."
    elif rivals and not sound:
        yield "Every implementation here fails at some points of the regions."


def _function(comparison: PeerComparison) -> Iterator[str]:
    def usual_digits(one: Contender) -> int:
        scores = [score for score in one.scores if score.entry.region in comparison.usual]
        failed = any(score.entry.failures for score in scores)
        return 0 if failed else whole_digits(max(score.conditioned_error for score in scores))

    usual = listed(f"{usual_digits(one)} for {_called(one)}" for one in comparison.ranking)
    yield (
        "On the usual inputs, and allowing for conditioning, the fewest correct digits "
        f"are {usual}."
    )
    for one in comparison.ranking:
        failing = [score for score in one.scores if score.entry.failures]
        rough = [s for s in one.scores if s not in failing and s.conditioned_error > _HALF_LOST]
        if faults := [
            f"{fault} in {listed(score.entry.region for score in scores)}"
            for fault, scores in (("fails", failing), ("loses over half its digits", rough))
            if scores
        ]:
            yield f"{_called(one)} {', and '.join(faults)}."


def _published(report: Report) -> Iterator[str]:
    if printing := [one.values for one in report.published if one.values]:
        exact = [values for values in printing if all(v.digits == v.digits_printed for v in values)]
        programs = counted(len(printing), "published program")
        yield f"Of {programs} with printed p-values, we reproduce every digit of {len(exact)}."
        if lengths := Counter(max(v.digits_printed for v in values) for values in exact):
            counts = (
                f"{count} print{'s' * (count == 1)} {length} digits"
                for length, count in sorted(lengths.items())
            )
            yield f"Of those, {listed(counts)}."
        if rest := [v.digits for values in printing for v in values if v.digits < v.digits_printed]:
            yield f"In the other values, {min(rest)} digits or more agree."
