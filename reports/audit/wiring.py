"""Notices a miswired adapter: a target that computes something other than it was said to."""

from itertools import product
from typing import NamedTuple

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems import PROBLEMS, problem_named
from pvbench.harness.problems.base import FIELDS, Problem, stacked
from pvbench.harness.sampling.scope import Evaluator, Scope
from pvbench.harness.targets.base import Target, TargetError
from pvbench.reference.alternative import ALTERNATIVES
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask
from pvbench.reference.regions import unit_square

#: Even a rough implementation is nearer its own problem than this, at easy inputs.
_TOLERANCE = 0.05
_FEWEST = 3


class Lookalike(NamedTuple):
    form: str  #: what the answers look like
    mend: str  #: what to do if that is what they are meant to be

    def refusal(self, target: Target) -> TargetError:
        declared = target.problem.title
        return TargetError(
            f"the answers of {target.name} look like {self.form}, not {declared}. Either it is "
            f"declared or adapted wrongly: {self.mend}. Or this is a bug in the library itself: "
            f"add --as-is (in Python, as_is=True) to audit it as {declared}."
        )


def find_lookalike(evaluator: Evaluator) -> Lookalike | None:
    """A target that is right for its usual sign of t passes, and is then measured on both."""
    problem, rows = evaluator.scope.problem, _easiest(evaluator.scope)
    value, t = evaluator.values(rows)[0], problem.locate(rows)[0]
    halves = [half for half in (t >= 0, t < 0) if half.any()]

    def share(form: Array, where: Mask) -> float:
        """Of the answers that are near the form's, where it has one that tells anything."""
        telling = where & np.isfinite(form) & (form != 0)
        near = np.isclose(value, form, rtol=_TOLERANCE, atol=0)[telling]
        return float(near.mean()) if len(near) >= min(_FEWEST, len(rows)) else 0.0

    with np.errstate(all="ignore"):
        own = _answers_of(problem, rows)
        flags = {_flags(other, problem): other for other in _kin(problem)}
        forms = {other.title: _answers_of(other, rows) for other in flags.values()}
        mends = {other.title: said for said, other in flags.items()}
        forms |= problem.lookalikes(rows)
        if len(problem.inputs) == 2 and problem.vectorised:
            first, df = problem.inputs
            swapped = _answers_of(problem, np.abs(rows[:, ::-1]))
            forms[f"a function of ({df}, {first}), which must take {first} first"] = swapped
    if any(share(own, half) >= 0.5 for half in halves if _is_usual(rows[half], evaluator.scope)):
        return None
    for where in (t == t, halves[0]):
        for form, answers in forms.items():
            if share(answers, where) > 0.8 and share(own, where) < 0.5:
                return Lookalike(
                    form, f"say {mends[form]}" if form in mends else "mend the adapter"
                )
    return None


def _kin(problem: Problem) -> list[Problem]:
    """The problems that take the same inputs, those that differ least from this one first."""
    choices = (
        product(ALTERNATIVES.values(), FIELDS) if problem.groups else [("two-sided", "pvalue")]
    )
    kin = [
        problem_named(other.name, *choice)
        for choice in choices
        for other in PROBLEMS.values()
        if (other.inputs == problem.inputs if problem.groups else not other.groups)
    ]
    return sorted(kin, key=lambda other: _flags(other, problem).count(" "))


def _flags(other: Problem, declared: Problem) -> str:
    """What to say on the command line for `other`, where it differs from what was declared."""
    pairs = (
        ("--returns", other.name, declared.name),
        ("--alternative", other.alternative, declared.alternative),
        ("--field", other.field, declared.field),
    )
    return " ".join(f"{flag} {new}" for flag, new, old in pairs if new != old)


def _is_usual(rows: Array, scope: Scope) -> bool:
    """Whether these inputs have the usual sign of t, or the only one in scope."""
    usual = [
        region for region in scope.signed_regions if not region.mirrored
    ] or scope.signed_regions
    with np.errstate(all="ignore"):
        return any(region.contains(rows).any() for region in usual)


def _answers_of(problem: Problem, rows: Array) -> Array:
    answers, valid = np.full(len(rows), np.nan), problem.allows(rows, Domain())
    if valid.any():
        answers[valid] = problem.estimate(rows[valid]).nearest
    return answers


def _easiest(scope: Scope) -> Array:
    """The problem's easy inputs; or, if few are in scope, the nearest to p = 0.2 and df = 30."""
    easy = scope.domain.precision.rounded(scope.problem.easy())
    if (inside := scope.contains(easy)).mean() >= 0.5:
        return easy[inside]
    parts = []
    for mirrored in {region.mirrored for region in scope.signed_regions}:
        rows = stacked(
            region.place(unit_square(region.name, region.share_of(scope.problem.points // 5), 0))
            for region in scope.signed_regions
            if region.mirrored == mirrored
        )
        t, df = scope.problem.locate(rows)
        log_p = np.minimum(oracle.log_pvalue(t, df), -1e-300)
        distance = np.abs(np.log(log_p / np.log(0.2))) + np.abs(np.log(df / 30)) / 5
        parts.append(rows[np.unique(distance, return_index=True)[1][:9]])
    return stacked(parts)
