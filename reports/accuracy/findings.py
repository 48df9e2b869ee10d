"""What to conclude from a report, in sentences computed from it. `Names` are in backticks."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.harness.r_sets import summed_error_of_statistic, worst_error
from pvbench.harness.wording import counted, digits_text, listed, short
from pvbench.reference.error import Status, correct_digits
from pvbench.reports.accuracy.advice import advice, kept
from pvbench.reports.accuracy.functions import Contender, PeerComparison
from pvbench.reports.accuracy.measure import Report
from pvbench.reports.accuracy.ranking import is_baseline
from pvbench.reports.accuracy.standings import Standing, unnamed_settings
from pvbench.reports.accuracy.tables import digits_or_fails
from pvbench.reports.accuracy.verdicts import SAFE_DIGITS

_HALF_LOST = 1e-8


@dataclass(frozen=True)
class Findings:
    answer: tuple[str, ...]  #: what to use, and what to avoid
    sets: str
    statistic: str
    lgamma: str
    regions: str
    functions: dict[str, str]  #: by title
    published: str

    def sentences(self) -> tuple[str, ...]:
        functions = (f"{title}. {text}" for title, text in self.functions.items())
        rest = self.sets, self.statistic, self.lgamma, self.regions, *functions, self.published
        return (*self.answer, *filter(None, rest))


def findings(report: Report) -> Findings:
    return Findings(
        answer=advice(report),
        sets=" ".join(_on_the_sets(report)),
        statistic=" ".join(_statistic(report)),
        lgamma=" ".join(_lgamma(report)),
        regions=" ".join(_in_the_regions(report.ranking)),
        functions={one.title: " ".join(_function(one)) for one in report.functions},
        published=" ".join(_published(report)),
    )


def _called(one: Standing | Contender) -> str:
    return one.version or f"`{one.name}`"


def _on_the_sets(report: Report) -> Iterator[str]:
    digits = {row.spec: correct_digits(worst_error(row.entries)) for row in report.rows}
    if good := [one for one in digits.values() if one >= SAFE_DIGITS]:
        count = f"{len(good)} of the {len(digits)} methods" if len(digits) > 1 else "the method"
        verb = "keeps" if len(good) == 1 else "keep"
        yield f"On the eight sets, {count} {verb} {math.floor(min(good))} digits or more."
    for study in report.studies:
        entries, settings = study.on_sets.entries, unnamed_settings(study.method)
        name = f"`{study.method.spec}`" + (f" at {settings}" if settings else "")
        outside = np.array(study.outside_sets)
        if outside.all():
            yield f"No set is in the domain of `{study.method.spec}`."
            continue
        inside = [entry for entry, out in zip(entries, outside, strict=True) if not out]
        if failed := [entry for entry in inside if entry.failed]:
            unfinished = all(entry.status == str(Status.NOT_CONVERGED) for entry in failed)
            verb = "does not finish" if unfinished else "fails"
            yield f"{name} {verb} on {_sets(entry.set for entry in failed)}."
        elif correct_digits(worst_error(inside)) < SAFE_DIGITS:
            worst = max(inside, key=lambda entry: abs(entry.error))
            yield f"{name} has {digits_text(worst.error)} on set {worst.set}."
        if outside.any():
            numbers = (entry.set for entry in entries if entry not in inside)
            yield f"`{study.method.spec}` is not meant for {_sets(numbers)}."


def _sets(numbers: Iterable[int]) -> str:
    numbers = list(numbers)
    return f"set{'s' * (len(numbers) > 1)} {listed(numbers)}"


def _statistic(report: Report) -> Iterator[str]:
    worst = max(report.sets, key=lambda fact: abs(fact.statistic_error))
    yield (
        f"Even a perfect method differs from R by {short(summed_error_of_statistic())} in all. "
        "Most of that is the rounding of the plain t and df, which put a relative error of "
        f"{short(abs(worst.statistic_error))} into p on set {worst.set}."
    )


def _lgamma(report: Report) -> Iterator[str]:
    if not (study := report.lgamma):
        return
    worst = {name: worst_error(row.entries) for name, row in study.rows.items()}
    if max(worst[name] for name in ("lanczos", "nr6", "nr3", "libm")) < math.inf:
        digits = {name: digits_or_fails(error) for name, error in worst.items()}
        yield f"On its worst set, `{study.host}` keeps {digits['lanczos']} digits with `lanczos`,"
        yield f"and {digits['libm']} with the C library's lgamma. With that of Numerical Recipes"
        yield f"it keeps {digits['nr6']} in the second edition (`nr6`),"
        yield f"and {digits['nr3']} in the third (`nr3`)."


def _in_the_regions(ranking: Sequence[Standing]) -> Iterator[str]:
    rivals = [one for one in ranking if not is_baseline(one.name)]
    sound = [one for one in rivals if not any(entry.failures for entry in one.regions)]
    if sound and len(sound) < len(rivals):
        verb = "answers" if len(sound) == 1 else "answer"
        only = "Beside the baselines, only" if len(rivals) < len(ranking) else "Only"
        yield f"{only} {listed(map(_called, sound))} {verb} at every sampled point of every region,"
        yield "with the settings and caps that they have here."
    elif rivals and not sound:
        yield "Every implementation here fails at some points of the regions."


def _function(comparison: PeerComparison) -> Iterator[str]:
    def usual_digits(one: Contender) -> int:
        scores = [score for score in one.scores if score.entry.region in comparison.usual]
        failed = any(score.entry.failures for score in scores)
        return 0 if failed else math.floor(min(correct_digits(s.conditioned_error) for s in scores))

    usual = kept((_called(one), usual_digits(one)) for one in comparison.ranking)
    yield f"In a sample of usual inputs, and allowing for conditioning, {usual}."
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
