"""The report's first sentences: what to use, what to avoid, and what is not a method's fault."""

import math
from collections.abc import Iterable, Iterator, Sequence

from pvbench.harness.wording import counted, digits_text, listed, short
from pvbench.reference.error import correct_digits
from pvbench.reports.accuracy.measure import Report
from pvbench.reports.accuracy.ranking import is_baseline
from pvbench.reports.accuracy.standings import unnamed_settings
from pvbench.reports.accuracy.verdicts import (
    ENOUGH_DIGITS,
    SAFE,
    SAFE_DIGITS,
    Capped,
    Verdict,
    Wrong,
)


def advice(report: Report) -> tuple[str, ...]:
    """Names are in backticks."""
    every = [study.verdict for one in report.ours if (study := report.study_of(one.name))]
    rivals = [one for one in every if not is_baseline(one.spec)] or every
    # A method is recommended only if it is meant for all of the range, and finishes there.
    whole = {one.name for one in report.ours if one.profile.ranked.judged.all()}
    safe = [one for one in rivals if one.spec in whole and _is_safe(one)]
    paragraphs = (
        _to_use(safe, rivals, len(every), len(report.ranked.points)),
        _to_take_away(safe),
        _libraries(report),
        _the_rest([one for one in rivals if one not in safe], report),
        _to_avoid(rivals),
        _better_settings(rivals, report),
        _stopped(rivals),
    )
    return tuple(filter(None, map(" ".join, paragraphs)))


def names(specs: Iterable[str]) -> str:
    return listed(f"`{spec}`" for spec in specs)


def kept(digits: Iterable[tuple[str, int]]) -> str:
    """
    >>> kept([("R", 13), ("GSL", 5)])
    'R keeps 13 digits and GSL keeps 5'
    """
    return listed(
        f"{name} keeps {count if i else counted(count, 'digit')}"
        for i, (name, count) in enumerate(digits)
    )


def _digits(error: float | None) -> int:
    return 0 if error is None else math.floor(correct_digits(error))


def _outcome(error: float) -> str:
    return "fails" if error == math.inf else f"has {digits_text(error)}"


def _is_safe(verdict: Verdict) -> bool:
    return verdict.error is not None and verdict.error <= SAFE


def _to_use(safe: list[Verdict], rivals: list[Verdict], methods: int, points: int) -> Iterator[str]:
    aside = ", the baselines aside" if len(rivals) < methods else ""
    sample = f"all {points:,} points of the sample"
    if not safe:
        yield f"No method here keeps {SAFE_DIGITS} digits at {sample}{aside}."
        return
    best = safe[0]
    first = f"is the most accurate method{aside}: it " if best is rivals[0] and rivals[1:] else ""
    yield f"`{best.spec}` {first}keeps {_digits(best.error)} digits at {sample}."
    if best.spec == "precise":
        yield "In Python, use it as `pvbench.pvalue`."
    if others := [one.spec for one in safe[1:] if one.spec != "portable"]:
        yield f"{names(others)} also keep{'s' * (len(others) == 1)} {SAFE_DIGITS} or more."


def _to_take_away(safe: list[Verdict]) -> Iterator[str]:
    for one in safe:
        if one.spec == "portable":
            yield f"With no library, use `portable`, which keeps {_digits(one.error)}:"
            yield "`pvbench export` writes its code."


def _libraries(report: Report) -> Iterator[str]:
    if report.peers:
        digits = ((one.label, _digits(one.profile.ranked.worst)) for one in report.peers)
        yield f"Of the libraries, {kept(digits)} in this sample."


def _the_rest(verdicts: Sequence[Verdict], report: Report) -> Iterator[str]:
    """Those that are neither recommended, nor wrong, nor better at another setting."""
    digits, unmeant = [], []
    for one in verdicts:
        study = report.study_of(one.spec)
        assert study
        found = study.standing.profile.ranked
        if found.outside.all():
            unmeant.append(one.spec)
        elif one.error is not None and not (one.wrong or one.better):
            where = " (in its domain)" if found.outside.any() else ""
            where = " (where it finishes)" if one.capped else where
            digits.append((f"`{one.spec}`{where}", _digits(one.error)))
    if digits:
        yield f"At the sample's worst, {kept(digits)}."
    if unmeant:
        yield f"{names(unmeant)} {'is' if len(unmeant) == 1 else 'are'} not meant for this range."


def _to_avoid(rivals: list[Verdict]) -> Iterator[str]:
    if wrong := {one.spec: one.wrong for one in rivals if one.wrong}:
        everywhere = [spec for spec, one in wrong.items() if not one.where]
        places = [names(everywhere)] if everywhere else []
        places += [f"`{spec}` at {one.where}" for spec, one in wrong.items() if one.where]
        yield f"Avoid {'; '.join(places)}."
        yield f"Inside its own domain, {'each' if len(wrong) > 1 else 'it'}"
        yield f"has answers with under {ENOUGH_DIGITS} correct digits at every setting tried."


def _better_settings(rivals: list[Verdict], report: Report) -> Iterator[str]:
    for one in rivals:
        if one.better and one.error is not None and (study := report.study_of(one.spec)):
            now = _outcome(one.error)
            at = f" at {settings}" if (settings := unnamed_settings(study.method)) else ""
            yield f"`{one.spec}` needs a better setting. At worst it {now}{at}, but"
            yield f"`{one.better.spec}` keeps {counted(_digits(one.better.error), 'digit')},"
            yield f"for {seconds_text(one.better.seconds)} a value"
            yield f"({short(one.better.cost_ratio)} times as long)."


def _stopped(rivals: list[Verdict]) -> Iterator[str]:
    if capped := {one.spec: one.capped for one in rivals if one.capped}:
        shares = (f"`{spec}` at {_share(one.share)} of the points" for spec, one in capped.items())
        whose = "Our cap" if all(one.is_default for one in capped.values()) else "A cap"
        yield f"{whose} on terms stops {listed(shares)}."
        if slow := [
            one.spec for one in rivals if one.capped and one.capped.only_slow and not one.wrong
        ]:
            yield f"For {names(slow)} that is a cost, and not an error."
    for one in rivals:
        if one.capped and not one.wrong:
            yield f"With the cap raised, `{one.spec}` {capped_text(one.capped)}."


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def seconds_text(seconds: float) -> str:
    """
    >>> seconds_text(4.2e-5), seconds_text(0.5)
    ('42 µs', '500 ms')
    """
    unit, size = next((u, s) for u, s in _UNITS if seconds >= s or u == "ns")
    return f"{short(seconds / size)} {unit}"


_UNITS = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))


def _point(t: float, df: float) -> str:
    return f"t = {short(t, 4)}, df = {short(df, 4 if df > 100 else 6)}"


def capped_text(capped: Capped) -> str:
    """What came of running one stopped point again."""
    cost = f"{short(capped.work)} terms and {seconds_text(capped.seconds)}"
    if capped.error is None:
        return f"had not finished at {_point(capped.t, capped.df)} after {cost}"
    return f"takes {cost} at {_point(capped.t, capped.df)}, and {_outcome(capped.error)}"


def wrong_text(wrong: Wrong) -> str:
    """The evidence that no setting is right."""
    tried = f"With {listed(wrong.tried or ['any lgamma'])}"
    if correct_digits(wrong.error) >= ENOUGH_DIGITS:
        return f"{tried}, no one setting is right at all the points."
    outcome, at = _outcome(wrong.error), _point(wrong.t, wrong.df)
    return f"{tried}, it still {outcome} at {at}." if wrong.tried else f"It {outcome} at {at}."
