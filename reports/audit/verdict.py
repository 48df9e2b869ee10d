"""Writes the verdict: a few sentences that say whether the target's errors matter, and why."""

from collections.abc import Iterator, Sequence

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.calls import call_with
from pvbench.harness.problems.studies import OFFSET
from pvbench.harness.sampling.pace import Pace, size_of
from pvbench.harness.sampling.plan import SAMPLE
from pvbench.harness.sampling.scope import Evaluator, Scope
from pvbench.harness.sampling.stalls import MOST_STALLS
from pvbench.harness.wording import counted, digits_text, listed, number_text, short
from pvbench.harness.worst import in_brief
from pvbench.reference.domain import DECLARED, Domain
from pvbench.reference.regions import PRACTICAL
from pvbench.reports.audit.causes.cures import REMEDIES
from pvbench.reports.audit.causes.residuals import Residuals, as_reported, faulty, harm
from pvbench.reports.audit.decisions import TOO_CLOSE, Decision
from pvbench.reports.audit.faults import Fault
from pvbench.reports.audit.judgement import Judgement

#: An error harms a user once it reaches the three digits to which a result is usually reported.
_HARMFUL = 1e-3
#: An error over this leaves no correct digit.
_NO_DIGIT = 0.1
#: An error is put down to conditioning only up to this many ulps, times 1 + the condition number.
_CONDITIONED_ULPS = 10
#: A longer name than this, such as a command's, is replaced by "the target".
_LONGEST_NAME = 48


def is_harmful(found: Judgement) -> bool:
    """Whether, in the verdict's range, a decision changes or one of the first three digits does."""
    changed = any(decision.changed_at for decision in found.decisions)
    return changed or any(fault.usual and fault.error > _HARMFUL for fault in found.faults)


def verdict(evaluator: Evaluator, found: Judgement, lookalike: str | None) -> str:
    """The verdict leads with a changed decision if there is one, and otherwise with the digits."""
    scope, target = evaluator.scope, evaluator.target
    returns, faults = scope.problem.name, [fault for fault in found.faults if fault.usual]
    usual = found.points[scope.is_usual(found.points)]
    start = f"{_where(scope)}, {_subject(target.version or target.name, scope)}"
    changes = [
        f"a decision at {number_text(one.level)}: {in_brief(one.changed_at, returns)}."
        for one in found.decisions
        if one.changed_at
    ]
    sentences = [*_partial(evaluator.pace, scope, found.points)]
    if faults and found.first_changes_decision:
        sentences += [f"{start} can change {changes.pop(0)}"]
        sentences += _cause(faults[0], "that fault", returns)
        sentences += _accuracy("In that range it", returns, usual, faults)
    else:
        sentences += _accuracy(start, returns, usual, faults)
        sentences += _cause(faults[0], "its largest fault there", returns) if faults else []
    sentences += _grading(scope, usual, faults)
    sentences += [f"Its answers look like {lookalike}."] * bool(lookalike)
    sentences += [f"An error could change {change}" for change in changes]
    sentences += _safe_decisions(found.decisions)
    sentences += _other_faults(found, faults)
    sentences += _stalls(found.faults, len(evaluator.stalls.found), returns)
    sentences += _conditioning(scope, found.points)
    return " ".join(sentences)


def _digits(error: float) -> str:
    return digits_text(as_reported(error))


def _partial(pace: Pace, scope: Scope, points: Measurement) -> Iterator[str]:
    if not pace.unfinished:
        return
    why = "was interrupted" if pace.interrupted_at else f"reached its limit of {pace.seconds:g} s"
    yield f"This audit is partial: it {why} before it had finished {listed(pace.unfinished)}."
    if SAMPLE in pace.unfinished:
        name = "df" if scope.problem.groups else scope.problem.inputs[-1]
        sizes = size_of(scope.problem, points.inputs)
        if len(sizes := sizes[np.isfinite(sizes)]):
            yield f"The largest finite {name} that it reached is {short(sizes.max())}."
        if missed := [name for name in scope.names if name not in scope.names_of(points)]:
            yield f"It did not reach {listed(missed)}."


def _where(scope: Scope) -> str:
    about = {region.name: region.about for region in scope.signed_regions}
    narrowed = ", within the declared domain" * (
        scope.domain != Domain(float32=scope.domain.float32)
    )
    if scope.usual == [DECLARED]:
        return f"In the declared domain ({about[DECLARED]}{', whole df' * scope.domain.whole_df})"
    if scope.usual == [PRACTICAL]:
        return f"Where real tests land ({about[PRACTICAL]}{narrowed})"
    if scope.problem.answer is Answer.LOG_GAMMA:
        return "In " + listed(f"{name} ({about[name]})" for name in scope.usual)
    if tuple(scope.usual) == scope.problem.usual:
        return f"On data like those of real tests ({', '.join(scope.usual)})"
    return f"In {listed(scope.usual)}{narrowed}"


def _subject(name: str, scope: Scope) -> str:
    name, problem = name if len(name) <= _LONGEST_NAME else "the target", scope.problem
    if not problem.groups or (problem.answer is Answer.PVALUE and not problem.side):
        return name
    side = f" for the alternative {problem.alternative}" * bool(problem.side)
    return f"the {problem.answer.value} of {name}{side}"


def _shown(fault: Fault, returns: str) -> str:
    if fault.stalled:
        return f"at {call_with(returns, fault.point.inputs, brief=True)} {fault.point.status}"
    return in_brief(fault.point, returns)


def _accuracy(
    start: str, returns: str, usual: Measurement, faults: Sequence[Fault]
) -> Iterator[str]:
    """The fewest correct digits in the verdict's range."""
    failed, size = usual.errors.failed, harm(usual)
    if failed.all():
        yield f"{start} fails at every input tried." if len(usual) else f"{start} was not reached."
    elif faults and faults[0].point.ulps == np.inf and faults[0].error >= size.max():
        yield f"{start} fails at some inputs: {_shown(faults[0], returns)}."
        if (worst := size[~failed].max()) > _NO_DIGIT:
            yield "Some of its other answers have no correct digit."
        else:
            yield f"Its other answers have at least {_digits(worst)}."
    elif faults:
        yield f"{start} has {_digits(size.max())} at the worst input found."
    elif size.max() > _NO_DIGIT:
        yield f"{start} has no fault, though some inputs are too ill-conditioned to leave a digit."
    else:
        yield f"{start} has no fault: at least {_digits(size.max())} at every input tried."


def _cause(fault: Fault, name: str, returns: str) -> Iterator[str]:
    if fault.evidence:
        causes = (f"{REMEDIES[cause].what} ({cause})" for cause in fault.evidence.causes)
        yield f"The {'likely ' * fault.evidence.likely}cause of {name}: {'; and '.join(causes)}."
        return
    where = f", and was found {fault.where}" * bool(fault.where)
    yield f"{name.capitalize()} is unexplained{where}."
    # A failure or a changed decision has been shown already.
    if fault.point.ulps < np.inf and not fault.changes_decision_at:
        yield f"For example, {in_brief(fault.point, returns)}."


def _grading(scope: Scope, usual: Measurement, faults: Sequence[Fault]) -> Iterator[str]:
    """What a reader must know in order not to misread the number of digits."""
    if scope.problem.answer.end_of_interval:
        yield "An end that is nearer to 0 than the interval's half-width is graded against that."
    if scope.problem.answer is Answer.LOG_GAMMA:
        yield "Where ln Γ is between −1 and 1, digits are counted from the decimal point."
        if len(answered := usual[~usual.errors.failed]):
            scale = np.maximum(np.abs(Residuals(answered).truth), 1)
            error = max(answered.errors.signed * scale, key=abs)
            yield (
                f"The largest difference from the true value there is {short(error)}, which would "
                "become a relative error of that size in a p-value."
            )
    largest = max((fault.error for fault in faults), default=np.inf)
    if 10 * largest < harm(usual[~faulty(usual)]).max(initial=0):
        yield (
            f"Its largest fault leaves {_digits(largest)}. The errors that are larger than "
            "that are within what the conditioning of their inputs allows."
        )


def _safe_decisions(decisions: Sequence[Decision]) -> Iterator[str]:
    if safe := [number_text(one.level) for one in decisions if one.tried and not one.changed_at]:
        yield (
            f"No answer found there changes a decision at {' or at '.join(safe)}, "
            f"unless p is within {TOO_CLOSE:.2%} of it."
        )


def _label(fault: Fault) -> str:
    return "likely " * bool(fault.evidence and fault.evidence.likely) + fault.cause


def _other_faults(found: Judgement, usual: Sequence[Fault]) -> Iterator[str]:
    others: dict[str, Fault] = {}
    for fault in usual[1:]:
        others.setdefault(fault.cause, fault)
    if usual and usual[0].evidence:
        others.pop(usual[0].cause, None)
    if others:
        each = (f"{_label(fault)} ({_digits(fault.error)})" for fault in others.values())
        yield f"Its other faults there: {listed(each)}."
    if rare := [fault for fault in found.faults if not fault.usual]:
        regions = listed(dict.fromkeys(fault.region for fault in rare))
        causes = ", ".join(dict.fromkeys(map(_label, rare)))
        decides = any(decision.changed_beyond for decision in found.decisions)
        yield (
            f"Outside that range it has {counted(len(rare), 'fault')}, in {regions} "
            f"({causes}){', where a decision can change' * decides}."
        )


def _stalls(faults: Sequence[Fault], count: int, returns: str) -> Iterator[str]:
    if first := next((fault for fault in faults if fault.stalled), None):
        unsent = (
            "No more inputs were sent after that"
            if count >= MOST_STALLS
            else "Inputs nearby were not sent"
        )
        yield (
            f"It hung or died at {counted(count, 'input')}: {_shown(first, returns)}. "
            f"{unsent}, so this audit is incomplete."
        )


def _conditioning(scope: Scope, points: Measurement) -> Iterator[str]:
    """Explain a loss of over half the digits that is no fault. It would look like an oversight."""
    offset = points[scope.names_of(points) == OFFSET]
    if not len(offset) or faulty(offset).any():
        return
    worst, roundoff = float(harm(offset).max()), scope.domain.precision.roundoff
    conditioned = (offset.errors.size <= _CONDITIONED_ULPS * (1 + offset.condition)).all()
    if conditioned and np.sqrt(roundoff) < worst <= _NO_DIGIT:
        yield (
            f"On offset data it has {_digits(worst)} at worst, which is within a digit of "
            "what the rounding of such data can lose."
        )
