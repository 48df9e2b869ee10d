"""What to conclude from a report, in sentences computed from it. `Names` are in backticks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pvbench.harness.r_sets import summed_error_of_statistic, worst_error
from pvbench.harness.wording import counted, digits_text, listed, short
from pvbench.reference.error import correct_digits
from pvbench.reports.accuracy.functions import Contender, PeerComparison
from pvbench.reports.accuracy.measure import Report
from pvbench.reports.accuracy.ranking import Standing, is_baseline
from pvbench.reports.accuracy.tables import digits_or_fails

#: With this many correct digits everywhere, a method can be used without a thought.
SAFE_DIGITS = 12
#: A method is to be avoided if it is useless at more than this share of the practical points.
_TOO_OFTEN = 0.1
_HALF_LOST = 1e-8


@dataclass(frozen=True)
class Findings:
    answer: tuple[str, ...]  #: what to use, and what to avoid
    sets: str
    statistic: str
    lgamma: str
    regions: str
    contests: dict[str, str]  #: by title
    published: str

    def sentences(self) -> tuple[str, ...]:
        contests = (f"{title}. {text}" for title, text in self.contests.items())
        rest = self.sets, self.statistic, self.lgamma, self.regions, *contests, self.published
        return (*self.answer, *filter(None, rest))


def findings(report: Report) -> Findings:
    rivals = [one for one in report.ours if not is_baseline(one.name)] or report.ours
    answer = (
        _to_use(rivals, baseline_aside=len(rivals) < len(report.ours)),
        _to_take_away(rivals),
        _libraries(report.peers),
        _with_care(rivals),
        _to_avoid(rivals),
    )
    return Findings(
        answer=tuple(filter(None, map(" ".join, answer))),
        sets=" ".join(_on_the_sets(report)),
        statistic=" ".join(_statistic(report)),
        lgamma=" ".join(_lgamma(report)),
        regions=" ".join(_in_the_regions(report.ranking)),
        contests={one.title: " ".join(_contest(one)) for one in report.contests},
        published=" ".join(_published(report)),
    )


def _names(names: Iterable[str]) -> str:
    return listed(f"`{name}`" for name in names)


def _called(one: Standing | Contender) -> str:
    return one.version or f"`{one.name}`"


def _least(one: Standing) -> int:
    return int(one.digits.min())


def _to_use(rivals: list[Standing], baseline_aside: bool) -> Iterator[str]:
    aside = ", the mpmath baseline aside" if baseline_aside else ""
    points = f"all {len(rivals[0].errors):,} practical points"
    if not (safe := [one for one in rivals if _least(one) >= SAFE_DIGITS]):
        yield f"No method here keeps {SAFE_DIGITS} digits at {points}{aside}."
        return
    best = safe[0]
    first = "is the most accurate method: it " if best is rivals[0] and len(rivals) > 1 else ""
    yield f"`{best.name}` {first}keeps {_least(best)} digits at {points}."
    if best.name == "precise":
        yield "In Python, use it as `pvbench.pvalue`."
    if others := [one.name for one in safe[1:] if one.name != "portable"]:
        yield f"{_names(others)} also keep{'s' * (len(others) == 1)} {SAFE_DIGITS} or more."


def _to_take_away(rivals: list[Standing]) -> Iterator[str]:
    for one in rivals:
        if one.name == "portable" and _least(one) >= SAFE_DIGITS:
            yield f"With no library, use `portable`, which keeps {_least(one)}:"
            yield "`pvbench export` writes its code."


def _kept(digits: Iterable[tuple[str, int]]) -> str:
    return listed(
        f"{name} keeps {count if i else counted(count, 'digit')}"
        for i, (name, count) in enumerate(digits)
    )


def _libraries(peers: list[Standing]) -> Iterator[str]:
    if peers:
        yield f"Of the libraries, {_kept((one.label, _least(one)) for one in peers)}."


def _with_care(rivals: list[Standing]) -> Iterator[str]:
    clauses = []
    for one in rivals:
        if _least(one) < SAFE_DIGITS and one.useless_share <= _TOO_OFTEN:
            worst = float(one.errors.max())
            fault = "fails" if worst == math.inf else f"has {digits_text(worst)}"
            clauses.append(f"`{one.name}` {fault} (at df {short(one.df[one.errors.argmax()])})")
    if clauses:
        yield f"Take care: at worst, {listed(clauses)}."


def _to_avoid(rivals: list[Standing]) -> Iterator[str]:
    if bad := [one for one in rivals if one.useless_share > _TOO_OFTEN]:
        shares = sorted(one.useless_share for one in bad)
        often = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (shares[0], shares[-1])))
        yield f"Avoid {_names(one.name for one in bad)}:"
        yield f"{'each' if len(bad) > 1 else 'it'} fails, or has no digit right,"
        yield f"at {often} of the points."


def _on_the_sets(report: Report) -> Iterator[str]:
    digits = {row.spec: correct_digits(worst_error(row.entries)) for row in report.rows}
    if good := [one for one in digits.values() if one >= SAFE_DIGITS]:
        count = f"{len(good)} of the {len(digits)} methods" if len(digits) > 1 else "the method"
        verb = "keeps" if len(good) == 1 else "keep"
        yield f"On the eight sets, {count} {verb} {math.floor(min(good))} digits or more."
    for row in report.rows:
        if failed := [entry.set for entry in row.entries if entry.failed]:
            yield f"`{row.spec}` fails on set{'s' * (len(failed) > 1)} {listed(failed)}."
        elif digits[row.spec] < SAFE_DIGITS:
            worst = max(row.entries, key=lambda entry: abs(entry.error))
            yield f"`{row.spec}` has {digits_text(worst.error)} on set {worst.set}."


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
    if max(worst["lanczos"], worst["nr6"], worst["libm"]) < math.inf:
        lanczos, nr6, libm = (digits_or_fails(worst[name]) for name in ("lanczos", "nr6", "libm"))
        yield f"On its worst set, `{study.host}` keeps {lanczos} digits with `lanczos`,"
        yield f"{nr6} with Numerical Recipes' `nr6`, and {libm} with the C library's lgamma."


def _in_the_regions(ranking: Sequence[Standing]) -> Iterator[str]:
    rivals = [one for one in ranking if not is_baseline(one.name)]
    sound = [one for one in rivals if not any(entry.failures for entry in one.regions)]
    if sound and len(sound) < len(rivals):
        verb = "answers" if len(sound) == 1 else "answer"
        only = "Beside the baseline, only" if len(rivals) < len(ranking) else "Only"
        yield f"{only} {listed(map(_called, sound))} {verb} at every point of every region."
    elif rivals and not sound:
        yield "Every implementation here fails at some points of the regions."


def _contest(compare_with_peers: PeerComparison) -> Iterator[str]:
    def usual_digits(one: Contender) -> int:
        scores = [score for score in one.scores if score.entry.region in compare_with_peers.usual]
        failed = any(score.entry.failures for score in scores)
        return 0 if failed else math.floor(min(correct_digits(s.conditioned_error) for s in scores))

    kept = _kept((_called(one), usual_digits(one)) for one in compare_with_peers.ranking)
    yield f"At usual inputs, and allowing for conditioning, {kept}."
    for one in compare_with_peers.ranking:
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
        exact = sum(all(v.digits == v.digits_printed for v in values) for values in printing)
        programs = counted(len(printing), "published program")
        yield f"Of {programs} with printed p-values, we reproduce every digit of {exact}."
        if rest := [v.digits for values in printing for v in values if v.digits < v.digits_printed]:
            yield f"In the other values, {min(rest)} digits or more agree."
