"""Checks, before an audit, that the target computes what the user declared.

A user may say `--returns sf` for a cdf, or write an adapter that swaps t and df. Without this check
the audit would report that as a grave fault of the library. So the target is asked at a few easy
inputs, and its answers are compared with those of every similar problem.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems import PROBLEMS, problem_named
from pvbench.harness.problems.base import FIELDS, Answer, Problem
from pvbench.harness.problems.rows import stacked
from pvbench.harness.sampling.scope import Evaluator, Scope
from pvbench.harness.targets.base import Target, TargetError
from pvbench.reference.alternative import ALTERNATIVES
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask
from pvbench.reference.regions import unit_square

#: At easy inputs, even a rough implementation is within this relative error.
_TOLERANCE = 0.05
#: A comparison needs at least this many inputs.
_FEWEST = 3


class Lookalike(NamedTuple):
    form: str  #: what the answers look like
    mend: str  #: what the user should do, if the target is meant to compute that

    def refusal(self, target: Target) -> TargetError:
        declared = target.problem.title
        return TargetError(
            f"the answers of {target.name} look like {self.form}, not {declared}. If it is meant "
            f"to compute that, {self.mend}. If this is a bug in the library itself, "
            f"add --as-is (in Python, as_is=True) to audit it as {declared}."
        )


def find_lookalike(evaluator: Evaluator) -> Lookalike | None:
    """What the target's answers look like, if that is something other than what was declared.

    A target that is right for the usual sign of t passes. The audit will find a lost sign itself.
    """
    problem, rows = evaluator.scope.problem, _easiest(evaluator.scope)
    value, t = evaluator.values(rows)[0], problem.locate(rows)[0]
    halves = [half for half in (~(t < 0), t < 0) if half.any()]  # an lgamma's t is NaN

    def share(form: Array, where: Mask) -> float:
        """The share of the answers that match `form`, among those where it is finite and not 0."""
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
    for where in (np.ones(len(rows), bool), halves[0]):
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
        # A function of (t, df) can be mistaken for one of (q, df).
        if other.inputs == problem.inputs or other.inputs[-1] == problem.inputs[-1] == "df"
    ]
    return sorted(kin, key=lambda other: _flags(other, problem).count(" "))


def _flags(other: Problem, declared: Problem) -> str:
    """The flags that would change the declared problem into `other`."""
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
    """The problem's easy inputs. If few are in scope, those nearest to p = 0.2 and df = 30."""
    easy = scope.domain.precision.rounded(scope.problem.easy())
    if (inside := scope.contains(easy)).mean() >= 0.5:
        return easy[inside]
    if scope.problem.answer is Answer.LOG_GAMMA:
        return next(iter(scope.signed_regions)).place(unit_square("easy", len(easy), 0))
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
