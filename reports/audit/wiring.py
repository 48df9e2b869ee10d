"""Notices a miswired adapter: a target that computes something other than it was said to."""

import numpy as np

from pvbench.harness.oracle import QUICK
from pvbench.harness.problems import all_kinds
from pvbench.harness.problems.base import Kind, stacked
from pvbench.harness.sampling.scope import Bench, Scope
from pvbench.harness.targets.base import TargetError
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask
from pvbench.reference.regions import generator

#: Even a rough implementation is nearer its own kind than this, at easy inputs.
_TOLERANCE = 0.05
_FEWEST = 3


def require_its_kind(bench: Bench) -> None:
    """A target that is right for its usual sign of t passes, and is then measured on both."""
    kind, name, rows = bench.scope.kind, bench.target.name, _easiest(bench.scope)
    value, t = bench.values(rows), kind.locate(rows, QUICK)[0]
    halves = [half for half in (t >= 0, t < 0) if half.any()]

    def share(form: Array, where: Mask) -> float:
        """Of the answers that are near the form's, where it has one that tells anything."""
        telling = where & np.isfinite(form) & (form != 0)
        near = np.isclose(value, form, rtol=_TOLERANCE, atol=0)[telling]
        return float(near.mean()) if len(near) >= min(_FEWEST, len(rows)) else 0.0

    with np.errstate(all="ignore"):
        own = _answers_of(kind, rows)
        kin = [other for other in all_kinds().values() if len(other.inputs) == len(kind.inputs)]
        kin = [other for other in kin if other.vectorised == kind.vectorised]
        forms = {other.name: _answers_of(other, rows) for other in kin}
        forms |= kind.lookalikes(rows, QUICK)
        if len(kind.inputs) == 2 and kind.vectorised:
            first, df = kind.inputs
            swapped = _answers_of(kind, np.abs(rows[:, ::-1]))
            forms[f"a function of ({df}, {first}), which must take {first} first"] = swapped
    if any(share(own, half) >= 0.5 for half in halves if _is_usual(rows[half], bench.scope)):
        return
    for where in (t == t, halves[0]):
        for form, answers in forms.items():
            if share(answers, where) > 0.8 and share(own, where) < 0.5:
                mend = f"say --returns {form}" if form in all_kinds() else "mend the adapter"
                raise TargetError(
                    f"the answers of {name} look like {form}, not {kind.name}: {mend}"
                )


def _is_usual(rows: Array, scope: Scope) -> bool:
    """Whether these inputs have the usual sign of t, or the only one in scope."""
    usual = [area for area in scope.areas if not area.mirrored] or scope.areas
    with np.errstate(all="ignore"):
        return any(area.contains(rows).any() for area in usual)


def _answers_of(kind: Kind, rows: Array) -> Array:
    answers, valid = np.full(len(rows), np.nan), kind.allows(rows, Domain())
    if valid.any():
        answers[valid] = kind.estimate(rows[valid], QUICK).nearest
    return answers


def _easiest(scope: Scope) -> Array:
    """The kind's easy inputs; or, if too few are in scope, the nearest to p = 0.2 and df = 30."""
    easy = scope.domain.precision.rounded(scope.kind.easy(QUICK))
    if (inside := scope.contains(easy)).mean() >= 0.5:
        return easy[inside]
    parts = []
    for mirrored in {area.mirrored for area in scope.areas}:
        rows = stacked(
            area.place(generator(area.name, 0).random((scope.kind.points // 5, 2)))
            for area in scope.areas
            if area.mirrored == mirrored
        )
        t, df = scope.kind.locate(rows, QUICK)
        log_p = np.minimum(QUICK.log_pvalue(t, df), -1e-300)
        distance = np.abs(np.log(log_p / np.log(0.2))) + np.abs(np.log(df / 30)) / 5
        parts.append(rows[np.unique(distance, return_index=True)[1][:9]])
    return stacked(parts)
