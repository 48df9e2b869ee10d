"""The last of the report's findings: which method to use."""

import math
from collections.abc import Iterator, Mapping

from pvbench.harness.wording import counted, listed, short, whole_digits
from pvbench.reference.error import DOUBLE
from pvbench.reports.accuracy.convergence import Conclusion
from pvbench.reports.accuracy.judging import OUTSIDE, SAFE, SAFE_DIGITS, STOPPED, Tally, is_baseline
from pvbench.reports.accuracy.phrases import at_worst, names, share_text
from pvbench.reports.accuracy.run import Report
from pvbench.reports.accuracy.standings import Standing
from pvbench.reports.accuracy.tables import sample_name


def what_to_use(report: Report) -> Conclusion:
    ranked = report.ranked
    if ranked.underflow_share == 1:
        text = (
            f"At {ranked.about}, every true p that was sampled is below {short(DOUBLE.tiny)}, the "
            "least normal double, so an answer of 0 is as good as any. Choose a smaller t, or work "
            "with the log of p, as `pvbench.log_pvalue` does."
        )
        return Conclusion("Nothing can be compared on your ranges", text, "beyond")
    tallies = {one.name: Tally.of(one.profile.ranked, ranked.is_sampled) for one in report.ranking}
    lead, *sentences = *_our_methods(report, tallies), *_libraries(report, tallies)
    if ranked.underflow_share:
        share = share_text(ranked.underflow_share)
        sentences.append(f"At {share} of the points the true p underflows, and those are left out.")
    return Conclusion(lead, " ".join(sentences), "beyond")


def _our_methods(report: Report, tallies: Mapping[str, Tally]) -> Iterator[str]:
    """The lead of the finding, and then its first sentences."""
    rivals = [one for one in report.ours if not is_baseline(one.name)] or report.ours
    sample = f"{sample_name(report.ranked)} ({report.ranked.about})"
    errors = {one.name: e for one in rivals if (e := tallies[one.name].worst) is not None}
    if not (safe := [one.name for one in rivals if _is_safe(one, tallies[one.name])]):
        aside = ", apart from the baselines," if len(rivals) < len(report.ours) else ""
        yield f"No method here{aside} has {SAFE_DIGITS} correct digits everywhere"
        if best := min(errors, key=errors.__getitem__, default=None):
            yield (
                f"In {sample} the best is `{best}`. Where it is judged, it "
                f"{at_worst(tallies[best])}."
            )
        else:
            yield f"None of them is meant for {sample}."
        return
    # The sort is stable, so among methods with the same digits, the ranking decides.
    safe.sort(key=lambda name: (not tallies[name].at_the_limit, -whole_digits(errors[name])))
    best, *others = safe
    yield f"Use `{best}`"
    yield f"In {sample} it {at_worst(tallies[best])}."
    if best == "precise":
        yield "It is pvbench's own method: call `pvbench.pvalue`."
    if "portable" in others:
        others.remove("portable")
        yield "If you must write the code yourself, use `portable`,"
        yield f"which {at_worst(tallies['portable'])}."
    if "portable" in safe:
        yield "`pvbench export` writes its code for you, in any of several languages."
    if others:
        yield (
            f"{names(others)} also {'have' if others[1:] else 'has'} {SAFE_DIGITS} digits or more."
        )


def _is_safe(standing: Standing, tally: Tally) -> bool:
    """A method is recommended only if it is meant for all of the range, and finishes there."""
    table = standing.profile.ranked
    is_excused = (table[OUTSIDE] | table[STOPPED]).any()
    return not is_excused and tally.worst is not None and tally.worst <= SAFE


def _libraries(report: Report, tallies: Mapping[str, Tally]) -> Iterator[str]:
    def outcome(error: float) -> str:
        return "fails" if error == math.inf else f"has {counted(whole_digits(error), 'digit')}"

    worst = ((one.label, tallies[one.name].worst) for one in report.peers)
    if found := [f"{label} {outcome(error)}" for label, error in worst if error is not None]:
        yield f"Of the libraries, at its worst point {listed(found)}."
