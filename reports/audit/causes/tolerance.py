"""An answer with few digits, or from an iteration that stops early."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvbench.harness.problems.simplicity import significant_digits
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import FLOAT32, UNIT_ROUNDOFF, Mask
from pvbench.reports.audit.causes.symptoms import Finding, Lab, Symptoms, spread_over

_CAUSE = "tolerance"
#: How far a line reaches to either side of a lead, as a factor in t. Teeth can be wide or narrow.
_SPANS = np.array([30, 2, 1.1])
_LINE = 160


def tolerance(lab: Lab) -> Iterator[Finding]:
    def left() -> Symptoms:
        unexplained = lab.unexplained()
        return unexplained[np.isfinite(unexplained.signed)]

    # The teeth are sought again in what they leave, since one tolerance can do more elsewhere.
    for probe, tries in ((_few_digits, 1), (_teeth, 3), (_stairs, 1)):
        for _ in range(tries):
            if not (len(faults := left()) and (found := list(probe(lab, faults)))):
                break
            yield from found


def _within(ulps: float) -> Callable[[Symptoms], Array]:
    return lambda points: np.where(points.measured.errors.size <= ulps, points.miss, 0)


def _off(seen: Symptoms) -> Array:
    return np.abs(seen.measured.errors.signed)


def _digits(seen: Symptoms) -> Array:
    """The significant digits of each answer; 17 unless it is within a bit of a short decimal."""
    value, precision = seen.measured.errors.value, seen.measured.domain.precision
    places = 4 if precision == FLOAT32 else 13
    shorter = [float(f"{one:.{places}e}") for one in value.tolist()]
    digits = [len(significant_digits(one)) for one in shorter]
    return np.where(np.isclose(shorter, value, rtol=3 * precision.roundoff, atol=0), digits, 17)


def _short_decimal(seen: Symptoms) -> tuple[Mask, Mask]:
    digits = _digits(seen)
    fits = (digits >= 2) & (digits < 17) & (_off(seen) < 10.0 ** (2 - digits))
    return np.isfinite(seen.signed), np.asarray(fits)


def _float32(seen: Symptoms) -> tuple[Mask, Mask]:
    value = seen.measured.errors.value
    return np.isfinite(seen.signed), (value == FLOAT32.rounded(value)) & (_off(seen) < 2.0**-20)


def _few_digits(lab: Lab, left: Symptoms) -> Iterator[Finding]:
    left = spread_over(left, 1000)
    for test in (_short_decimal, _float32):
        matching = left[test(left)[1]]
        leads = spread_over(matching, 12, matching.t)
        if found := lab.around(leads, test):
            break
    else:
        return
    most = 6 * float(np.quantile(_off(matching), 0.75))
    what, last_place = "a float32's digits", FLOAT32.tiny
    if test is _short_decimal:
        digits, value = _digits(matching), np.abs(matching.measured.errors.value)
        what = f"{np.quantile(digits, 0.75):.0f} significant digits"
        # With a fixed number of decimal places, small answers have fewer digits, or none.
        last_place = float((10.0 ** (np.floor(np.log10(value)) + 1 - digits)).min())

    def reach(points: Symptoms) -> Array:
        errors = points.measured.errors
        absolute = np.abs(errors.value * errors.signed / (1 + errors.signed))
        lost = (errors.value == 0) & (points.measured.pvalue < 4 * last_place)
        return np.where((_off(points) < most) | (absolute < last_place) | lost, points.miss, 0)

    evidence = (
        f"Its answer at {leads.place(found[0])} has only {what}, and is off in the last of them; "
        f"so is that at {found[1]}."
    )
    yield Finding(_CAUSE, evidence, reach)


def _lines(
    lab: Lab, leads: Symptoms, spans: Array, size: int
) -> tuple[Symptoms, Callable[[Array], Array]]:
    """Along t through each lead, unevenly, so that no regular pattern can beat with the steps."""
    across = np.linspace(-1, 1, size) + lab.random.uniform(-0.3, 0.3, size) / size
    return lab.moved(leads, leads.t[:, None, None] * spans[..., None] ** across)


def _teeth(lab: Lab, left: Symptoms) -> Iterator[Finding]:
    """The error grows smoothly until one more step is taken, and falls back: the teeth of a saw."""
    left = left[(left.miss < 0.1) & (left.t > 0) & (left.t < 1e100)]
    if not len(left):
        return
    # The plainest of the larger errors; few of them, if the target is slow.
    left = left[left.miss >= np.median(left.miss)]
    plain = left[np.argsort(np.abs(np.log(left.t / 2)), kind="stable")[: 1 + len(left) // 4]]
    leads = spread_over(plain, 5 if lab.evaluator.scope.problem.points > 500 else 1)
    seen, lined_up = _lines(lab, leads, _SPANS, _LINE)
    errors, floors = lined_up(seen.signed), lined_up(seen.floor)
    values, ulps = lined_up(seen.measured.errors.value), lined_up(seen.measured.errors.size)
    for lead, span in np.ndindex(errors.shape[:2]):
        tried = np.isfinite(errors[lead, span])
        if tried.sum() < 30 or (np.diff(values[lead, span][tried]) == 0).mean() > 0.1:
            continue
        steps = np.abs(np.diff(errors[lead, span][tried]))
        beside = sliding_window_view(np.pad(steps, 2), 5)[:, [0, 1, 3, 4]].max(axis=1)
        jumps = np.flatnonzero((steps > 2.5 * beside) & (steps > floors[lead, span][tried][1:] / 4))
        if len(jumps) < 3:
            continue
        drop, span_of = np.median(steps[jumps]), slice(jumps[0], jumps[-1] + 1)
        smooth = np.median(np.abs(np.diff(errors[lead, span][tried][span_of], 2))) < drop / 20
        if smooth and steps[span_of].sum() > 1.3 * steps[jumps].sum():
            evidence = (
                f"Along t at df = {short(float(leads.df[lead]), 4)}, its relative error grows "
                f"smoothly to about {short(drop, 1)} and falls back, {len(jumps)} times, "
                "as it does each time that an iteration takes one more step."
            )
            yield Finding(
                _CAUSE, evidence, _within(30 * float(np.max(ulps[lead, span][tried][span_of])))
            )
            return


def _stairs(lab: Lab, left: Symptoms) -> Iterator[Finding]:
    """An inverse found by bisection stays the same while its input changes."""
    left = left[(left.claim.t != left.t) & left.claim.direct & (_off(left) < 1e-2)]
    # The rounding of x, or of 1 − q, makes stairs too, of sizes that are known.
    clear = _off(left) > 100 * lab.precisions[0].roundoff * left.df / left.t**2
    clear &= left.miss * left.measured.pvalue > 100 * UNIT_ROUNDOFF
    if not len(leads := spread_over(left[clear], 8)):
        return
    seen, lined_up = _lines(lab, leads, 1 + 20 * _off(leads)[:, None], 100)
    lines = lined_up(seen.measured.errors.value)[:, 0]
    counts = np.array([len(np.unique(line[~np.isnan(line)])) for line in lines])
    stairs = (counts >= 2) & (counts <= np.isfinite(lines).sum(axis=1) / 2)
    if stairs.sum() >= max(2, len(leads) / 2):
        i = int(stairs.argmax())
        evidence = (
            f"Near {leads.place(i)} it gives only {counts[i]} different answers along a line of "
            "inputs, as a bisection does when it stops early."
        )
        yield Finding(_CAUSE, evidence, _within(30 * float(left.measured.errors.size.max())))
