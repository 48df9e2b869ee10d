"""The findings at the top of the report. Each is computed from this run's numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pvbench.harness.wording import counted, digits_cell, listed, short, whole_digits
from pvbench.methods import BetaMethod, Method
from pvbench.methods.tails.as63 import AS63
from pvbench.methods.tails.simpson import Simpson
from pvbench.reference.error import correct_digits
from pvbench.reports.accuracy.convergence import Conclusion, how_it_converges
from pvbench.reports.accuracy.judging import is_baseline
from pvbench.reports.accuracy.parameter_sweeps import Sweep
from pvbench.reports.accuracy.phrases import anchor_of, names
from pvbench.reports.accuracy.recommendation import what_to_use
from pvbench.reports.accuracy.run import Report
from pvbench.reports.accuracy.studies import HELD_T, NEAR_DF, LgammaStudy
from pvbench.reports.accuracy.tables import band_row
from pvbench.reports.sweeps.table import Table

#: The lgammas that people choose among. The first figure shows these, and any of a plugin's.
_USUAL_LGAMMAS = ("nr6", "lanczos", "nr3", "libm")
#: Lgammas are compared up to this z. Far past it, no double can hold enough decimals of ln Γ.
_MOST_Z = 1000
#: One error stands out from another if it is this many times as large.
_STANDS_OUT = 10
_LARGE_DF = 1e4
#: What each part of the split is called in a sentence.
_STEPS = {
    "error.lgamma": "ln B",
    "error.argument": "rounding x",
    "error.rounding": "other rounding",
    "error.truncation": "truncation",
}


@dataclass(frozen=True)
class Conclusions:
    sweeps: list[tuple[Sweep, Conclusion]]  #: at most two
    lgamma: Conclusion | None
    limit: Conclusion | None  #: what limits the classic methods
    to_use: Conclusion

    def in_order(self) -> list[Conclusion]:
        others = filter(None, [self.lgamma, self.limit, self.to_use])
        return [*(conclusion for _, conclusion in self.sweeps), *others]


def conclusions(report: Report) -> Conclusions:
    # Two settings of one method may have the same sweep. The first of them stands for both.
    swept = {one.sweeps[0].name: one for one in report.studies[::-1] if one.sweeps}
    first = sorted(
        [one for one in report.studies if one.sweeps and swept[one.sweeps[0].name] is one],
        key=lambda one: (type(one.method) not in (Simpson, AS63), is_baseline(one.method.spec)),
    )
    return Conclusions(
        sweeps=[
            (one.sweeps[0], how_it_converges(one, report, anchor_of(one.method.spec)))
            for one in first[:2]
        ],
        lgamma=_lgamma(report.lgamma) if report.lgamma else None,
        limit=_limit(report.split, report) if report.split else None,
        to_use=what_to_use(report),
    )


def compared_lgammas(study: LgammaStudy) -> list[str]:
    return [*_USUAL_LGAMMAS, *(one.spec for one in study.lgammas if not one.is_built_in())]


def _worst_up_to(table: Table, name: str) -> float:
    return float(table.sizes[(table["method"] == name) & (table["z"] <= _MOST_Z)].max(initial=0))


def _lgamma(study: LgammaStudy) -> Conclusion:
    lead, *text = *_own_errors(study), *_effect_on_p(study), "(`libm` is the C library's own.)"
    return Conclusion(lead, " ".join(text), "lgamma")


def _own_errors(study: LgammaStudy) -> Iterator[str]:
    """The lead of the finding, and then its first sentences."""
    own = {name: _worst_up_to(study.own_errors, name) for name in compared_lgammas(study)}
    *others, poorest = sorted(own, key=own.__getitem__)
    least, rest, most = own[others[0]], own[others[-1]], own[poorest]
    if not most > _STANDS_OUT * rest:
        yield "No one lgamma is much worse than the rest"
        yield f"For z up to {_MOST_Z:,}, they err by {short(least)} to {short(most)}."
        return
    who = "the older lgamma of Numerical Recipes, `nr6`," if poorest == "nr6" else f"`{poorest}`"
    size = "fails" if most == math.inf else f"errs by up to {short(most)}"
    yield f"`{poorest}` is the least accurate lgamma"
    yield (
        f"For z up to {_MOST_Z:,}, {who} {size}, and {names(others)} err by {short(rest)} or less."
    )
    if _STANDS_OUT * _worst_up_to(study.log_beta_errors, poorest) < most:
        yield "Most of that error cancels before it reaches p."


def _effect_on_p(study: LgammaStudy) -> Iterator[str]:
    errors = study.errors_in_p
    best, *_, last = order = sorted(compared_lgammas(study), key=errors.__getitem__)
    digits = listed(f"{digits_cell(errors[name])} with `{name}`" for name in order)
    yield f"On the eight sets, the fewest correct digits of p from `as63` are {digits}."
    close = [name for name in order if errors[name] <= _STANDS_OUT * errors[best]]
    if last in close:
        yield "So the choice hardly matters to p."
        return
    lost = round(correct_digits(errors[best]) - correct_digits(errors[last]))
    choice = f"any of {names(close)}" if close[1:] else f"`{best}`"
    yield f"So the choice is worth about {counted(lost, 'digit')} of p: use {choice}."


def _limit(split: Table, report: Report) -> Conclusion:
    spec, df = split["method"][0], split[NEAR_DF].max()
    last = split.where(split[NEAR_DF] == df)
    parts = {name: float(np.nanmax(np.abs(last[name]), initial=0)) for name in _STEPS}
    order = sorted((name for name in parts if parts[name]), key=lambda name: -parts[name])
    where = "At large df" if df >= _LARGE_DF else f"At df = {short(df)}"
    if not order:
        return Conclusion(f"{where}, `{spec}` has no error", "", "overview")
    costs = listed(f"{short(parts[name], 1)} from {_STEPS[name]}" for name in order)
    text = [f"Near t = {HELD_T} and df = {short(df)}, the relative error of `{spec}` is {costs}."]
    # The split explains the sample's worst cases only if both of them reach a large df.
    is_shown = order[0] == "error.lgamma" and min(df, report.ranked.edges[-1]) >= _LARGE_DF
    if is_shown and (alike := list(_alike(spec, report))):
        text = [*alike, *text, "So the algorithm is not what limits them, and no tolerance helps."]
    lead = f"{where}, the main error of `{spec}` is from {_STEPS[order[0]]}"
    return Conclusion(lead, " ".join(text), "beyond" if text[1:] else "overview")


def _alike(spec: str, report: Report) -> Iterator[str]:
    """Names the classic methods that are within a digit of this one in every band of df."""
    digits = _classics_digits(report)
    own = next((row for method, row in digits.items() if method.spec == spec), None)
    alike: dict[str, str] = {}  # One setting stands for each algorithm.
    for method, row in digits.items():
        if own and np.abs(np.subtract(row, own)).max() <= 1:
            alike.setdefault(method.name, method.spec)
    if not own or len(alike) < 2:
        return
    first, *rest = zip(own, (short(end, 6) for end in report.ranked.edges[1:]), strict=True)
    by_df = [
        "{} correct digits up to df = {}".format(*first),
        *("{} up to {}".format(*p) for p in rest),
    ]
    yield f"{names(alike.values())} are different algorithms, but lose the same digits."
    yield f"Within one digit, each has at worst {listed(by_df)}."
    yield (
        "They share their first two steps: rounding x = df/(df + t²), and forming ln B, the log of "
        "the beta function, from three lgammas, two of which are large and nearly cancel."
    )


def _classics_digits(report: Report) -> dict[Method, list[int]]:
    """The fewest digits in each band, for each classic method or setting that never fails."""
    profiles = {study.method: study.standing.profile for study in report.studies}
    for study in report.studies:
        if study.verdict.better and study.better:
            profiles[study.verdict.better.method] = study.better
    found: dict[Method, list[int]] = {}
    for method, profile in profiles.items():
        errors = [one.worst for one in band_row(profile, report).bands]
        if isinstance(method, BetaMethod) and not {None, math.inf} & set(errors):
            found[method] = [whole_digits(error or 0) for error in errors]
    return found
