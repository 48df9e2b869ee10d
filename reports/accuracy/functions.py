"""Compares our quantile, log tail and whole t-test with those of other libraries (the peers)."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pvbench.harness.measurement import Measurement, measure
from pvbench.harness.problems import problem_named
from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.rows import fingerprint, stacked
from pvbench.harness.statistics import ErrorStatistics, RegionEntry
from pvbench.harness.targets.base import OurTarget, Target, TargetError
from pvbench.harness.targets.function import FunctionTarget
from pvbench.harness.targets.peers import PEERS
from pvbench.methods import Method
from pvbench.methods.precise.method import Precise
from pvbench.methods.tails.portable import Portable
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reference.regions import PRACTICAL, unit_square
from pvbench.reports.accuracy.judging import best_first


@dataclass(frozen=True)
class Subject:
    """A function to compare. `returns` is the name of its problem, as `--returns` takes it."""

    returns: str
    title: str
    #: Our methods that provide this function.
    ours: tuple[type[Method], ...]
    #: The number of points to sample in each region.
    points: dict[str, int]


SUBJECTS = (
    Subject(
        "critical-value",
        "Quantiles",
        (Precise, Portable),
        {PRACTICAL: 300, "near-zero": 60, "far-tail": 60, "large-df": 60, "small-df": 60},
    ),
    Subject(
        "log-sf",
        "Log tails",
        (Precise, Portable),
        {PRACTICAL: 300, "far-tail": 60, "large-df": 60, "huge-t": 60, "past-underflow": 60},
    ),
    Subject(
        "welch",
        "Whole tests",
        (Precise,),
        dict.fromkeys(("ordinary", "unbalanced", "large-effect", "offset", "scaled"), 40),
    ),
)


@dataclass(frozen=True)
class Score:
    """One contender's errors in one region."""

    entry: RegionEntry
    #: The largest value of relative error / (1 + condition number). Failed points are left out, and
    #: it is infinite if every point failed.
    conditioned_error: float


@dataclass(frozen=True)
class Contender:
    """One of our methods, or a peer, with a score for each region."""

    name: str
    #: The library's version, if this is a peer.
    version: str | None
    scores: tuple[Score, ...]  #: by region


@dataclass(frozen=True)
class PeerComparison:
    """The ranking of all the contenders for one function."""

    returns: str
    title: str
    #: A description of each region, keyed by its name.
    regions: dict[str, str]
    #: The regions whose points decide the ranking.
    usual: tuple[str, ...]
    ranking: tuple[Contender, ...]  #: best first


def compare_all(
    methods: Sequence[Method], our_target: OurTarget, quick: bool, seed: int
) -> tuple[PeerComparison, ...]:
    """Make a comparison for each of `SUBJECTS` that one of the methods provides.

    They are all made in one job, so that only one worker pays for the slow import of `scipy.stats`.
    """
    found = (_compare(subject, methods, our_target, quick, seed) for subject in SUBJECTS)
    return tuple(filter(None, found))


def _compare(
    subject: Subject, methods: Sequence[Method], our_target: OurTarget, quick: bool, seed: int
) -> PeerComparison | None:
    """Measure and rank the contenders for one function. Return None if no method provides it."""
    problem = problem_named(subject.returns)
    targets = [_ours(one, problem, our_target) for one in methods if type(one) in subject.ours]
    if not targets:
        return None
    for find in PEERS.values():
        with suppress(TargetError):
            targets.append(find(problem.name))
    regions = {
        region.name: region for region in problem.signed_regions(Domain()) if not region.mirrored
    }
    parts = [
        regions[name].place(unit_square(name, size // 4 if quick else size, seed))
        for name, size in subject.points.items()
    ]
    rows, region = stacked(parts), np.repeat(list(subject.points), list(map(len, parts)))
    with np.errstate(all="ignore"):
        truth, leeway = problem.truth(rows), 1 + problem.condition(rows)
    measured = [measure(target, rows, truth) for target in targets]
    usual = np.isin(region, problem.usual)

    def contender(target: Target, found: Measurement) -> Contender:
        inside = {name: region == name for name in subject.points}
        scores = (_score(target.name, name, found[at], leeway[at]) for name, at in inside.items())
        return Contender(name=target.name, version=target.version, scores=tuple(scores))

    # An error that is no larger than rounding the inputs would cause is raised to that level, so
    # that all such errors tie.
    order = best_first(
        [np.maximum(found.errors.relative / leeway, UNIT_ROUNDOFF)[usual] for found in measured]
    )
    return PeerComparison(
        returns=problem.name,
        title=subject.title,
        regions={name: regions[name].about for name in subject.points},
        usual=tuple(name for name in subject.points if name in problem.usual),
        ranking=tuple(contender(targets[i], measured[i]) for i in order),
    )


def _ours(method: Method, problem: Problem, our_target: OurTarget) -> Target:
    """Return the target that computes the problem with one of our methods."""
    if not (isinstance(method, Portable) and problem.name == "log-sf"):
        return our_target(method, problem)
    # `portable` has only the log of the two-sided p. For t > 0, the log of the sf is ln 2 less.
    two_sided = our_target(method, problem_named("log-two-sided"))
    assert isinstance(two_sided, FunctionTarget)
    log_p = two_sided.loaded()
    return replace(two_sided, problem=problem, function=lambda t, df: log_p(t, df) - math.log(2))


def _score(name: str, region: str, found: Measurement, leeway: Array) -> Score:
    answered = (found.errors.relative / leeway)[~found.errors.failed]
    return Score(
        entry=RegionEntry.of(name, region, fingerprint(found.inputs), ErrorStatistics.of(found)),
        conditioned_error=float(answered.max()) if len(answered) else math.inf,
    )
