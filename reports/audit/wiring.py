"""Notices a miswired adapter: a target that computes something other than it was said to."""

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems import PROBLEMS
from pvbench.harness.problems.base import Problem, stacked
from pvbench.harness.sampling.scope import Evaluator, Scope
from pvbench.harness.targets.base import TargetError
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask
from pvbench.reference.regions import generator

#: Even a rough implementation is nearer its own problem than this, at easy inputs.
_TOLERANCE = 0.05
_FEWEST = 3


def require_its_problem(evaluator: Evaluator) -> None:
    """A target that is right for its usual sign of t passes, and is then measured on both."""
    problem, name, rows = evaluator.scope.problem, evaluator.target.name, _easiest(evaluator.scope)
    value, t = evaluator.values(rows), problem.locate(rows)[0]
    halves = [half for half in (t >= 0, t < 0) if half.any()]

    def share(form: Array, where: Mask) -> float:
        """Of the answers that are near the form's, where it has one that tells anything."""
        telling = where & np.isfinite(form) & (form != 0)
        near = np.isclose(value, form, rtol=_TOLERANCE, atol=0)[telling]
        return float(near.mean()) if len(near) >= min(_FEWEST, len(rows)) else 0.0

    with np.errstate(all="ignore"):
        own = _answers_of(problem, rows)
        kin = [other for other in PROBLEMS.values() if len(other.inputs) == len(problem.inputs)]
        kin = [other for other in kin if other.vectorised == problem.vectorised]
        forms = {other.name: _answers_of(other, rows) for other in kin}
        forms |= problem.lookalikes(rows)
        if len(problem.inputs) == 2 and problem.vectorised:
            first, df = problem.inputs
            swapped = _answers_of(problem, np.abs(rows[:, ::-1]))
            forms[f"a function of ({df}, {first}), which must take {first} first"] = swapped
    if any(share(own, half) >= 0.5 for half in halves if _is_usual(rows[half], evaluator.scope)):
        return
    for where in (t == t, halves[0]):
        for form, answers in forms.items():
            if share(answers, where) > 0.8 and share(own, where) < 0.5:
                mend = f"say --returns {form}" if form in PROBLEMS else "mend the adapter"
                raise TargetError(
                    f"the answers of {name} look like {form}, not {problem.name}: {mend}"
                )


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
            region.place(generator(region.name, 0).random((scope.problem.points // 5, 2)))
            for region in scope.signed_regions
            if region.mirrored == mirrored
        )
        t, df = scope.problem.locate(rows)
        log_p = np.minimum(oracle.log_pvalue(t, df), -1e-300)
        distance = np.abs(np.log(log_p / np.log(0.2))) + np.abs(np.log(df / 30)) / 5
        parts.append(rows[np.unique(distance, return_index=True)[1][:9]])
    return stacked(parts)
