"""The answer to "does it matter?", in a few sentences that each rest on what was measured."""

from collections.abc import Iterator, Sequence

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.calls import call_with
from pvbench.harness.problems.studies import OFFSET
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.sampling.stalls import MOST_STALLS
from pvbench.harness.wording import counted, digits_text, listed, number_text
from pvbench.harness.worst import in_brief
from pvbench.reference.domain import DECLARED, Domain
from pvbench.reference.regions import PRACTICAL
from pvbench.reports.audit.causes.cures import REMEDIES
from pvbench.reports.audit.causes.residuals import faulty, harm
from pvbench.reports.audit.decisions import TOO_CLOSE, Decision
from pvbench.reports.audit.faults import Fault
from pvbench.reports.audit.judgement import Judgement

#: An error harms a user once it reaches the three digits to which a result is usually reported.
_HARMFUL = 1e-3
#: An error is put down to conditioning only up to this many ulps times 1 + the condition number.
_CONDITIONED_ULPS = 10
#: Without a fault, fewer digits than half of them need a word of explanation.
_FEW_DIGITS_POWER = 0.5
_LONGEST_NAME = 48


def is_harmful(found: Judgement) -> bool:
    """Whether, where the verdict looks, a decision changes or a reported digit is wrong."""
    changed = any(decision.changed_at for decision in found.decisions)
    return changed or any(fault.usual and fault.error > _HARMFUL for fault in found.faults)


def _where(scope: Scope) -> str:
    about = {region.name: region.about for region in scope.signed_regions}
    narrowed = ", within the declared domain" * (
        scope.domain != Domain(float32=scope.domain.float32)
    )
    if scope.usual == [DECLARED]:
        return f"In the declared domain ({about[DECLARED]}{', whole df' * scope.domain.whole_df})"
    if scope.usual == [PRACTICAL]:
        return f"Where real tests land ({about[PRACTICAL]}{narrowed})"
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


def _accuracy(name: str, scope: Scope, usual: Measurement, largest: Fault | None) -> str:
    start, errors = f"{_where(scope)}, {name}", usual.errors
    if errors.failed.all():
        return f"{start} fails at every input tried." if len(usual) else f"{start} was not reached."
    if largest and largest.point.ulps == np.inf and largest.error >= harm(usual).max():
        worst = errors.relative[~errors.failed].max()
        others = (
            "Some of its other answers have" if worst > 0.1 else "Its other answers have at least"
        )
        shown = _shown(largest, scope.problem.name)
        return f"{start} fails at some inputs: {shown}. {others} {digits_text(worst)}."
    worst = float(harm(usual).max())
    if largest:
        return f"{start} has {digits_text(worst)} at the worst input found."
    if worst > 0.1:
        return f"{start} has no fault, though some inputs are too ill-conditioned to leave a digit."
    return f"{start} has no fault: at least {digits_text(worst)} at every input tried."


def _largest(fault: Fault, usual: Measurement) -> Iterator[str]:
    if fault.evidence:
        causes = (f"{REMEDIES[name].what} ({name})" for name in fault.evidence.causes)
        yield f"The cause of its largest fault there: {'; and '.join(causes)}."
    else:
        where = f", and was found {fault.where}" * bool(fault.where)
        yield f"Its largest fault there is unexplained{where}."
        if fault.point.ulps < np.inf:  # a failure has been shown already
            yield f"For example, {in_brief(fault.point, usual.problem.name)}."
    # A cause must not seem to account for an error that is a digit larger than its own.
    if 10 * fault.error < harm(usual[~faulty(usual)]).max(initial=0):
        yield (
            f"That fault leaves {digits_text(fault.error)}; larger errors than that are within "
            "what the conditioning of their inputs allows."
        )


def _decisions(decisions: Sequence[Decision], returns: str) -> Iterator[str]:
    for one in decisions:
        if one.changed_at:
            level, shown = number_text(one.level), in_brief(one.changed_at, returns)
            yield f"An error could change a decision at {level}: {shown}."
    if safe := [number_text(one.level) for one in decisions if one.tried and not one.changed_at]:
        yield (
            f"No answer found there changes a decision at {' or at '.join(safe)}, "
            f"unless p is within {TOO_CLOSE:.2%} of it."
        )


def _other_faults(found: Judgement, usual: Sequence[Fault]) -> Iterator[str]:
    others: dict[str, float] = {}
    for fault in usual[1:]:
        others.setdefault(fault.cause, fault.error)
    if usual and usual[0].evidence:
        others.pop(usual[0].cause, None)
    if others:
        each = (f"{cause} ({digits_text(error)})" for cause, error in others.items())
        yield f"Its other faults there: {listed(each)}."
    if rare := [fault for fault in found.faults if not fault.usual]:
        causes, regions = (
            dict.fromkeys(getattr(f, key) for f in rare) for key in ("cause", "region")
        )
        decides = any(decision.changed_beyond for decision in found.decisions)
        yield (
            f"Beyond that it has {counted(len(rare), 'fault')}, in {listed(regions)} "
            f"({', '.join(causes)}){', where a decision can change' * decides}."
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
    """Few digits without a fault would otherwise look like an oversight."""
    offset = points[scope.names_of(points) == OFFSET]
    if not len(offset) or faulty(offset).any():
        return
    worst, roundoff = float(harm(offset).max()), scope.domain.precision.roundoff
    conditioned = (offset.errors.size <= _CONDITIONED_ULPS * (1 + offset.condition)).all()
    if conditioned and roundoff**_FEW_DIGITS_POWER < worst <= 0.1:
        yield (
            f"On offset data it has {digits_text(worst)} at worst, which is within a digit of "
            "what the rounding of such data can lose."
        )


def verdict(name: str, scope: Scope, found: Judgement, stalls: int, lookalike: str | None) -> str:
    """The largest fault that users meet leads, with its cause or with the lack of one."""
    returns, faults = scope.problem.name, [fault for fault in found.faults if fault.usual]
    usual = found.points[scope.is_usual(found.points)]
    sentences = [_accuracy(_subject(name, scope), scope, usual, faults[0] if faults else None)]
    sentences += _largest(faults[0], usual) if faults else []
    sentences += [f"Its answers look like {lookalike}."] * bool(lookalike)
    sentences += _decisions(found.decisions, returns)
    sentences += _other_faults(found, faults)
    sentences += _stalls(found.faults, stalls, returns)
    sentences += _conditioning(scope, found.points)
    return " ".join(sentences)
