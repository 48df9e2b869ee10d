"""What a sweep on the eight sets shows, as the title of its figure and as a finding."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pvbench.harness.wording import counted, digits_text, short, whole_digits
from pvbench.methods.tails.simpson import Simpson
from pvbench.reports.accuracy.parameter_sweeps import Fit, Sweep
from pvbench.reports.accuracy.phrases import at_worst, outcome, sets_text, share_text
from pvbench.reports.accuracy.run import MethodStudy, Report
from pvbench.reports.accuracy.tables import band_row

#: A method follows its tolerance if no set's error is more than this many times the tolerance.
_TIMES_TOL = 10
#: Fitted orders differ if one is under this share of the other.
_SLOWER = 0.6
#: A fitted order confirms the declared one if it is within this of it.
_AGREES = 0.15


class Conclusion(NamedTuple):
    """One of the findings at the top of the report."""

    lead: str  #: what was found, in a few words. It is also the title of the figure that shows it.
    text: str  #: the numbers, and the reason
    anchor: str  #: the id of the part of the page that has the evidence

    def __str__(self) -> str:
        return f"{self.lead}. {self.text}"


def how_it_converges(study: MethodStudy, report: Report, anchor: str) -> Conclusion:
    sweep = study.sweeps[0]
    lead, *text = list(_by_order(sweep, report)) or list(_by_tol(sweep)) or list(_at_best(sweep))
    return Conclusion(lead, " ".join([*text, *_at_its_setting(study, report)]), anchor)


def _by_order(sweep: Sweep, report: Report) -> Iterator[str]:
    if not (fits := [fit for fit in sweep.fits if not fit.changes_sign]):
        return

    def df_of(fit: Fit) -> float:
        return report.sets[fit.set - 1].df

    def gain(fit: Fit) -> str:
        where = f"on set {fit.set}, where df is {short(df_of(fit), 4)}"
        return f"by {short(2**fit.order)} (order {short(fit.order)}) {where}"

    slow, fast = min(fits, key=lambda f: f.order), max(fits, key=lambda f: round(f.order, 1))
    doubling = f"Doubling `{sweep.parameter}` divides the error"
    if slow.order > _SLOWER * fast.order:
        yield f"`{sweep.name}` converges at order {short(fast.order)}"
        yield f"{doubling} {gain(fast)}."
        return
    is_at_small_df = df_of(slow) == min(map(df_of, fits))
    yield f"`{sweep.name}` converges slowly " + (
        "at small df" if is_at_small_df else f"on set {slow.set}"
    )
    yield f"{doubling} {gain(fast)}, but only {gain(slow)}."
    if type(sweep.held) is Simpson and all(abs(f.order - f.expected) < _AGREES for f in fits):
        yield (
            "The reason is that it integrates a function of r that behaves like r^(df/2 − 1) near "
            "r = 0. Just above df = 2, that function leaps from 0 to nearly 1, and a parabola "
            "cannot follow a leap. Below df = 2, the function is infinite at 0."
        )


def _worst_by_value(sweep: Sweep) -> tuple[np.ndarray, np.ndarray]:
    summary = sweep.table.summary()
    return summary[sweep.column], summary["worst"]


def _by_tol(sweep: Sweep) -> Iterator[str]:
    if sweep.parameter != "tol":
        return
    tol, worst = (column[::-1] for column in _worst_by_value(sweep))  # from loose to tight
    if (count := int(np.cumprod(worst <= _TIMES_TOL * tol).sum())) < 3:
        return
    times, least = math.ceil((worst / tol)[:count].max()), short(tol[count - 1])
    yield f"`{sweep.name}` follows its tolerance down to {least}"
    bound = "`tol`" if times == 1 else f"{times} times `tol`"
    yield (
        f"On all eight sets its error is at most {bound}, for `tol` from "
        f"{short(tol[0])} to {least}."
    )


def _at_best(sweep: Sweep) -> Iterator[str]:
    values, worst = _worst_by_value(sweep)
    if worst.min() == math.inf:
        yield f"`{sweep.name}` fails on some set at every `{sweep.parameter}`"
        yield f"`{sweep.parameter}` was tried from {short(values[0], 6)} to {short(values[-1], 6)}."
        return
    digits = np.array([whole_digits(error) for error in worst])
    best, least = int(digits.argmax()), int(worst.argmax())
    yield f"`{sweep.name}` reaches {counted(digits[best], 'digit')} on all eight sets"
    yield f"That takes `{sweep.parameter}` = {short(values[best], 6)}."
    if digits[least] < digits[best]:
        yield f"At {short(values[least], 6)} it {outcome(worst[least])} on its worst set."


def _at_its_setting(study: MethodStudy, report: Report) -> Iterator[str]:
    """Where the method works comes before where it does not."""
    ordinary, profile = band_row(study.standing.profile, report).ordinary, study.standing.profile
    entries = study.on_sets.entries
    if study.sweeps[0].fits and ordinary.worst is not None:
        setting = f"With {profile.setting} it" if profile.setting else f"`{profile.name}`"
        yield f"{setting} {at_worst(ordinary)} on ordinary tests ({report.ordinary.about})."
        answered = [entry for entry in entries if not entry.failed]
        poorest = max(answered, key=lambda entry: abs(entry.error), default=None)
        faults = [f"has {digits_text(poorest.error)} on set {poorest.set}"] if poorest else []
        if failed := [entry.set for entry in entries if entry.failed]:
            faults.append(f"fails on {sets_text(failed)}")
        yield f"It {', and '.join(faults)}."
    if (capped := study.verdict.capped) and capped.only_slow and not study.verdict.wrong:
        yield (
            f"It is slow at some points, though. At {share_text(capped.share)} of the points with "
            f"{report.ranked.about}, it needs more terms than our cap allows. One at "
            f"df = {short(capped.df)} takes {short(capped.work)} terms."
        )
