"""Beyond the p-value: our quantile, log tail and whole test, beside those of the peers."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pvbench.harness.measurement import Measured, measure
from pvbench.harness.oracle import QUICK
from pvbench.harness.problems import kind_named
from pvbench.harness.problems.base import Kind, fingerprint, stacked
from pvbench.harness.statistics import RegionEntry, Tally
from pvbench.harness.targets.base import Target, TargetError
from pvbench.harness.targets.function import FunctionTarget
from pvbench.harness.targets.peers import PEERS
from pvbench.methods import Method
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.precise.method import Precise
from pvbench.methods.tails.portable import Portable
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reference.regions import PRACTICAL, generator
from pvbench.reports.accuracy.ranking import best_first

#: Our own function of a kind, with a method as its tail. The layer that has `ttest` supplies it.
OurTarget: TypeAlias = Callable[[Method, Kind], Target]


@dataclass(frozen=True)
class Question:
    returns: str
    title: str
    ours: tuple[type[Method], ...]  #: the methods that come with such a function
    points: dict[str, int]  #: by region


QUESTIONS = (
    Question(
        "critical-value",
        "Quantiles",
        (Precise, Portable),
        {PRACTICAL: 300, "near-zero": 60, "far-tail": 60, "large-df": 60, "small-df": 60},
    ),
    Question(
        "log-sf",
        "Log tails",
        (Precise, Portable),
        {PRACTICAL: 300, "far-tail": 60, "large-df": 60, "huge-t": 60, "past-underflow": 60},
    ),
    Question(
        "welch",
        "Whole tests",
        (Precise,),
        dict.fromkeys(("ordinary", "unbalanced", "large-effect", "offset", "scaled"), 40),
    ),
)


@dataclass(frozen=True)
class Score:
    entry: RegionEntry
    #: The largest relative error over 1 + the condition number, among the answers.
    conditioned_error: float


@dataclass(frozen=True)
class Contender:
    name: str
    version: str | None  #: a peer's
    scores: tuple[Score, ...]  #: by region


@dataclass(frozen=True)
class Contest:
    returns: str
    title: str
    regions: dict[str, str]  #: what each is
    usual: tuple[str, ...]  #: those in which real tests land, and on which the order rests
    ranking: tuple[Contender, ...]  #: best first


def contest(
    question: Question, methods: Sequence[Method], our_target: OurTarget, quick: bool, seed: int
) -> Contest | None:
    """None if no method among these has the function."""
    kind = kind_named(question.returns)
    targets = [_ours(one, kind, our_target) for one in methods if type(one) in question.ours]
    if not targets:
        return None
    for find in PEERS.values():
        with suppress(TargetError):
            targets.append(find(kind.name))
    areas = {area.name: area for area in kind.areas(Domain()) if not area.mirrored}
    parts = [
        areas[name].place(generator(name, seed).random((size // 4 if quick else size, 2)))
        for name, size in question.points.items()
    ]
    rows, region = stacked(parts), np.repeat(list(question.points), list(map(len, parts)))
    # Other jobs will need these kernels, and can load them once they are in the cache.
    with compiled(), np.errstate(all="ignore"):
        truth, leeway = kind.truth(rows, QUICK), 1 + kind.condition(rows, QUICK)
    measured = [measure(target, rows, truth) for target in targets]
    usual = np.isin(region, kind.usual)

    def contender(target: Target, found: Measured) -> Contender:
        inside = {name: region == name for name in question.points}
        scores = (_score(target.name, name, found[at], leeway[at]) for name, at in inside.items())
        return Contender(name=target.name, version=target.version, scores=tuple(scores))

    # Errors that rounding the inputs would cause anyway count as equal.
    order = best_first(
        [np.maximum(found.errors.relative / leeway, UNIT_ROUNDOFF)[usual] for found in measured]
    )
    return Contest(
        returns=kind.name,
        title=question.title,
        regions={name: areas[name].about for name in question.points},
        usual=tuple(name for name in question.points if name in kind.usual),
        ranking=tuple(contender(targets[i], measured[i]) for i in order),
    )


def _ours(method: Method, kind: Kind, our_target: OurTarget) -> Target:
    if not (isinstance(method, Portable) and kind.name == "log-sf"):
        return our_target(method, kind)
    # Its log is two-sided, and no peer's is. At these t > 0, its user would take ln 2 from that.
    two_sided = our_target(method, kind_named("log-two-sided"))
    assert isinstance(two_sided, FunctionTarget)
    log_p = two_sided.loaded()
    return replace(two_sided, kind=kind, function=lambda t, df: log_p(t, df) - math.log(2))


def _score(name: str, region: str, found: Measured, leeway: Array) -> Score:
    answered = (found.errors.relative / leeway)[~found.errors.failed]
    return Score(
        entry=RegionEntry.of(name, region, fingerprint(found.inputs), Tally.of(found)),
        conditioned_error=float(answered.max()) if len(answered) else math.inf,
    )
