"""The findings at the top of the report. Each is computed from this run's numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pvbench.harness.wording import counted, digits_cell, listed, short, whole_digits
from pvbench.methods import BetaMethod
from pvbench.methods.tails.as63 import AS63
from pvbench.methods.tails.simpson import Simpson
from pvbench.reference.error import DOUBLE, correct_digits
from pvbench.reports.accuracy.convergence import Conclusion, how_it_converges
from pvbench.reports.accuracy.judging import OUTSIDE, SAFE, SAFE_DIGITS, STOPPED, Tally, is_baseline
from pvbench.reports.accuracy.parameter_sweeps import Sweep
from pvbench.reports.accuracy.phrases import anchor_of, at_worst, names, share_text
from pvbench.reports.accuracy.run import Report
from pvbench.reports.accuracy.standings import Standing
from pvbench.reports.accuracy.studies import HELD_T, NEAR_DF, LgammaStudy
from pvbench.reports.accuracy.tables import band_rows, sample_name
from pvbench.reports.sweeps.table import Table

#: The lgammas that people choose among. The first figure shows these, and any of a plugin's.
_USUAL_LGAMMAS = ("nr6", "lanczos", "nr3", "libm")
#: Lgammas are compared up to this z. Far past it, no double can hold enough decimals of ln Γ.
_MOST_Z = 1000
#: One error stands out from another if it is this many times as large.
_STANDS_OUT = 10
_LARGE_DF = 1e4
#: What each part of the split is called in a sentence, and the first two in a title too.
_STEPS = {
    "error.lgamma": "ln B",
    "error.argument": "rounding x",
    "error.rounding": "other rounding",
    "error.truncation": "truncation",
}
_SHARED_STEPS = ("error.lgamma", "error.argument")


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
    swept = {one.sweeps[0].name: one for one in report.studies[::-1] if one.sweeps}
    first = sorted(
        [one for one in report.studies if one in swept.values()],
        key=lambda one: (type(one.method) not in (Simpson, AS63), is_baseline(one.method.spec)),
    )
    return Conclusions(
        sweeps=[
            (one.sweeps[0], how_it_converges(one, report, anchor_of(one.method.spec)))
            for one in first[:2]
        ],
        lgamma=_lgamma(report.lgamma) if report.lgamma else None,
        limit=_limit(report.split, report) if report.split else None,
        to_use=_to_use(report),
    )


def compared_lgammas(study: LgammaStudy) -> list[str]:
    return [*_USUAL_LGAMMAS, *(one.spec for one in study.lgammas if not one.is_built_in())]


def _worst_up_to(table: Table, name: str) -> float:
    return float(table.sizes[(table["method"] == name) & (table["z"] <= _MOST_Z)].max(initial=0))


def _lgamma(study: LgammaStudy) -> Conclusion:
    own = {name: _worst_up_to(study.own_errors, name) for name in compared_lgammas(study)}
    on_sets = {name: study.errors_in_p[name] for name in own}
    *others, poorest = sorted(own, key=own.__getitem__)
    rest = max(own[name] for name in others)
    if own[poorest] > _STANDS_OUT * rest:
        lead = f"`{poorest}` is the least accurate lgamma"
        who = (
            "the older lgamma of Numerical Recipes, `nr6`," if poorest == "nr6" else f"`{poorest}`"
        )
        size = "fails" if own[poorest] == math.inf else f"errs by up to {short(own[poorest])}"
        text = [
            f"For z up to {_MOST_Z:,}, {who} {size}, and {names(others)} by {short(rest)} or less."
        ]
        if _STANDS_OUT * _worst_up_to(study.log_beta_errors, poorest) < own[poorest]:
            text.append("Most of that error cancels before it reaches p.")
    else:
        lead = "No one lgamma is much worse than the rest"
        text = [
            f"For z up to {_MOST_Z:,}, they err by {short(own[others[0]])} to "
            f"{short(own[poorest])}."
        ]
    best, *_, last = order = sorted(on_sets, key=on_sets.__getitem__)
    if on_sets[last] < math.inf:
        digits = listed(f"{digits_cell(on_sets[name])} with `{name}`" for name in order)
        lost = round(correct_digits(on_sets[best]) - correct_digits(on_sets[last]))
        text.append(f"On the eight sets, the fewest correct digits of p from `as63` are {digits}.")
        close = [name for name in order if on_sets[name] <= _STANDS_OUT * on_sets[best]]
        if lost and last not in close:
            choice = f"any of {names(close)}" if close[1:] else f"`{best}`"
            text.append(
                f"So the choice is worth about {counted(lost, 'digit')} of p: use {choice}."
            )
        else:
            text.append("So the choice hardly matters to p.")
    if "libm" in order:
        text.append("(`libm` is the C library's own.)")
    return Conclusion(lead, " ".join(text), "lgamma")


def _limit(split: Table, report: Report) -> Conclusion:
    spec, df = split["method"][0], split[NEAR_DF].max()
    parts = {
        name: float(np.nanmax(np.abs(split[name][split[NEAR_DF] == df]), initial=0))
        for name in _STEPS
    }
    order = sorted((name for name in parts if parts[name]), key=lambda name: -parts[name])
    where = "At large df" if df >= _LARGE_DF else f"At df = {short(df)}"
    if not order:
        return Conclusion(f"{where}, `{spec}` has no error", "", "precision")
    costs = listed(f"{short(parts[name], 1)} from {_STEPS[name]}" for name in order)
    text = [f"Near t = {HELD_T} and df = {short(df)}, the relative error of `{spec}` is {costs}."]
    if order[0] in _SHARED_STEPS and (alike := list(_alike(spec, report))):
        text = [*alike, *text, "So the algorithm is not what limits them, and no tolerance helps."]
    lead = f"{where}, the main error of `{spec}` is from {_STEPS[order[0]]}"
    return Conclusion(lead, " ".join(text), "beyond")


def _alike(spec: str, report: Report) -> Iterator[str]:
    """Which classic methods are within a digit of this one in every band, if any others are."""
    ours = {one.profile.name for one in report.peers}
    digits = {
        row.profile.name: [whole_digits(one.worst) for one in row.bands if one.worst is not None]
        for row in band_rows(report)
        if row.profile.name not in ours
        and all(one.worst not in (None, math.inf) for one in row.bands)
    }
    methods = {one.method.spec: one.method for one in report.studies}
    methods |= {
        v.better.spec: v.better.method for one in report.studies if (v := one.verdict).better
    }
    alike = {
        methods[name].name: name
        for name in reversed(methods)
        if name in digits
        and spec in digits
        and isinstance(methods[name], BetaMethod)
        and np.abs(np.subtract(digits[name], digits[spec])).max() <= 1
    }
    if len(alike) < 2:
        return
    pairs = zip(digits[spec], report.ranked.edges[1:], strict=True)
    by_df = (
        f"{count} up to {short(end, 6)}"
        if i
        else f"{count} correct digits up to df = {short(end, 6)}"
        for i, (count, end) in enumerate(pairs)
    )
    yield f"{names(reversed(alike.values()))} are different algorithms, but lose the same digits."
    yield f"Within one digit, each has at worst {listed(by_df)}."
    yield (
        "They share their first two steps: rounding x = df/(df + t²), and forming ln B, the log of "
        "the beta function, from three lgammas, two of which are large and nearly cancel."
    )


def _to_use(report: Report) -> Conclusion:
    sample, lost = sample_name(report.ranked), report.ranked.underflow_share
    if lost == 1:
        return Conclusion(
            "Nothing can be compared on your ranges",
            f"At {report.ranked.about}, every true p sampled is below "
            f"{short(DOUBLE.tiny)}, the least "
            "normal double, so an answer of 0 is as good as any. Choose a smaller t, or work with "
            "the log of p, as `pvbench.log_pvalue` does.",
            "beyond",
        )
    rivals = [one for one in report.ours if not is_baseline(one.name)] or report.ours
    tallies = {
        one.name: Tally.of(one.profile.ranked, report.ranked.is_sampled) for one in report.ranking
    }
    safe = [one.name for one in rivals if _is_safe(one, tallies[one.name])]
    safe.sort(
        key=lambda name: (not tallies[name].at_the_limit, -whole_digits(tallies[name].worst or 0))
    )
    about = f"{sample} ({report.ranked.about})"
    lead, text = f"No method here has {SAFE_DIGITS} correct digits everywhere", []
    if safe:
        lead, text = f"Use `{safe[0]}`", [f"In {about} it {at_worst(tallies[safe[0]])}."]
        text += ["It is pvbench's own method: call `pvbench.pvalue`."] * (safe[0] == "precise")
    elif meant := [one.name for one in rivals if tallies[one.name].worst is not None]:
        best = min(meant, key=lambda name: tallies[name].worst or 0)
        text = [
            f"In {about} the best is `{best}`, which {at_worst(tallies[best])} where it is judged."
        ]
    else:
        text = [f"None of these methods is meant for {about}."]
    if "portable" in safe[1:]:
        text.append(
            "If you must write the code yourself, use `portable`, which "
            f"{at_worst(tallies['portable'])}."
        )
    text += ["`pvbench export` writes its code for you, in any of seven languages."] * (
        "portable" in safe
    )
    if others := [name for name in safe[1:] if name != "portable"]:
        text.append(
            f"{names(others)} also {'have' if others[1:] else 'has'} {SAFE_DIGITS} or more."
        )
    if peers := [one for one in report.peers if tallies[one.name].worst is not None]:
        worst = listed(f"{one.label} {_fewest(tallies[one.name])}" for one in peers)
        text.append(f"Of the libraries, at worst {worst}.")
    if lost:
        text.append(
            f"At {share_text(lost)} of the points the true p underflows, and those are left out."
        )
    return Conclusion(lead, " ".join(text), "beyond")


def _is_safe(standing: Standing, tally: Tally) -> bool:
    """A method is recommended only if it is meant for all of the range, and finishes there."""
    table = standing.profile.ranked
    is_excused = (table[OUTSIDE] | table[STOPPED]).any()
    return not is_excused and tally.worst is not None and tally.worst <= SAFE


def _fewest(tally: Tally) -> str:
    assert tally.worst is not None
    return (
        at_worst(tally)
        if tally.worst == math.inf
        else f"has {counted(whole_digits(tally.worst), 'digit')}"
    )
