"""Finds the cheapest setting of each method that meets a tolerance on given ranges of t and df."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.progress import Progress, silent
from pvbench.harness.settings import value_of
from pvbench.harness.timing import seconds_a_value
from pvbench.harness.tuning import Tuning, tune
from pvbench.harness.wording import listed, short, table_text
from pvbench.harness.worst import Worst, described, worst_of
from pvbench.methods import Method
from pvbench.methods.parameters import spec_text
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.error import DOUBLE, UNIT_ROUNDOFF
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import Points, Region
from pvbench.reports.export.languages import LANGUAGES
from pvbench.reports.export.source import can_export

#: A setting's worst error must be this many times smaller than the tolerance, because the worst
#: error in a sample is only a lower bound on the worst error in the range.
MARGIN = 4.0
#: An error this small is only the rounding of the result. It has no rare large values that a
#: sample could miss, so a smaller margin is enough.
_ROUNDING, _ROUNDING_MARGIN = 4 * UNIT_ROUNDOFF, 1.5
#: No parameter or cap is raised further once a single value takes this many terms.
_MOST_WORK = 10**6
#: For each region: the points that are timed, the other random points, and those on each side.
_TIMED_POINTS, _RANDOM_POINTS, _SIDE_POINTS = 100, 2000, 60


@dataclass(frozen=True)
class Candidate:
    """The best setting that was found for one method."""

    spec: str
    seconds: float  #: the time for one value
    max_error: float  #: the worst relative error found; infinite for a failure
    worst: Worst  #: the point that has that error
    exportable: bool  #: whether `pvbench export` can write it in another language
    stopped: str  #: if it does not meet the tolerance, how far the search went
    out_of_time: bool  #: whether the limit on time ended the search
    #: Each setting of the user's that was changed, as in {"lgamma=nr6": "lgamma=libm"}.
    replaced: dict[str, str]


@dataclass(frozen=True, repr=False)
class Choice:
    """The result of `pvbench choose`. Its fields are the keys of `--json`."""

    rtol: float
    margin: float
    ranges: tuple[str, ...]
    points: int  #: the points that were compared
    underflowed: int  #: the further points at which the true p is too small for a double
    time_limit: float  #: the most seconds of CPU time for each method
    candidates: tuple[Candidate, ...]  #: the settings that meet the tolerance, fastest first
    rejected: tuple[Candidate, ...]  #: the best setting of each other method, closest first

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, _paragraphs(self)))


def choose(
    methods: Mapping[Method, str],
    regions: Sequence[Region],
    rtol: float,
    seed: int,
    seconds: float,
    progress: Progress = silent,
) -> Choice:
    """`methods` gives each method's spec as the user wrote it."""
    progress("Finding the true p-values", 0.0)
    corners = Points.joined(map(_corners, regions))
    timed = [region.sample(_TIMED_POINTS, seed) for region in regions]
    borders = [_borders(region, seed) for region in regions]
    others = [region.sample(_RANDOM_POINTS, seed, chunk=1) for region in regions]
    at = ReferencePoints.at(Points.joined([corners, *timed, *borders, *others]))
    ranges = tuple(f"{region.name} ({region.about})" for region in regions)
    # Where p underflows, a wrong answer still counts against a method. But any method can return
    # 0 there, so such points alone show nothing.
    compared = np.flatnonzero(at.truth.nearest >= DOUBLE.tiny)
    if not len(compared):
        raise InputError(
            f"nothing can be compared on {'; '.join(ranges)}: every true p-value there underflows "
            "(it is below 2.2e-308), so 0 is the best that any method can return. Take a smaller t "
            "or df, or use `pvbench.log_pvalue`, which does not underflow."
        )
    typical = at.points[compared[compared >= len(corners)][: sum(map(len, timed))]]
    goal = max(rtol / MARGIN, min(_ROUNDING, rtol / _ROUNDING_MARGIN))
    met: list[Candidate] = []
    missed: list[Candidate] = []
    for done, (method, given) in enumerate(methods.items()):
        progress(f"Trying {method.name}", done / len(methods))
        found = tune(
            method,
            at,
            goal,
            start=[*range(len(corners)), compared[-1]],
            most_work=_MOST_WORK,
            raise_caps=True,
            seconds=seconds,
        )
        with blaming_if_plugin(found.best):
            time_taken = seconds_a_value(found.best, typical if len(typical) else corners)
        (met if found.meets_goal else missed).append(
            Candidate(
                spec=found.best.spec,
                seconds=time_taken,
                max_error=found.error,
                worst=worst_of(found.worst),
                exportable=can_export(found.best),
                stopped=_how_far(found, goal),
                out_of_time=found.out_of_time,
                replaced=dict(_replaced(given, method, found.best)),
            )
        )
    return Choice(
        rtol=rtol,
        margin=MARGIN,
        ranges=ranges,
        points=len(compared),
        underflowed=len(at) - len(compared),
        time_limit=seconds,
        candidates=tuple(sorted(met, key=lambda candidate: candidate.seconds)),
        rejected=tuple(sorted(missed, key=lambda candidate: candidate.max_error)),
    )


def _corners(region: Region) -> Points:
    return region.place(np.array(list(product((0.0, 1.0), repeat=2))))


def _borders(region: Region, seed: int) -> Points:
    """Points that a uniform sample never has: on the four sides, and very near the least t."""
    random = region.generator(seed, 2).random
    sides = [np.column_stack([np.full(_SIDE_POINTS, end), random(_SIDE_POINTS)]) for end in (0, 1)]
    sides += [side[:, ::-1] for side in sides]
    for df in (random(4 * _SIDE_POINTS), np.ones(4 * _SIDE_POINTS)):
        sides.append(np.column_stack([10 ** (-12 * random(len(df))), df]))
    return region.place(np.concatenate(sides))


def _how_far(found: Tuning, goal: float) -> str:
    if found.meets_goal:
        return ""
    if found.out_of_time:
        return f"out of time at {found.best.spec}"
    if found.error <= goal:
        return f"{found.best.spec} may meet it, but takes too many terms to check at every point"
    return f"tried {listed(found.tried)}" if found.tried else "it has no setting to move"


def _replaced(given: str, method: Method, best: Method) -> Iterator[tuple[str, str]]:
    """Each item of the spec `given`, which names `method`, that `best` has changed, and to what."""
    for item in filter(str.strip, given.partition(":")[2].split(",")):
        key = item.partition("=")[0].strip()
        try:
            old, new = value_of(method, key), value_of(best, key)
        except AttributeError:  # It was a parameter of an lgamma that has been replaced.
            continue
        if getattr(old, "name", old) != getattr(new, "name", new):
            yield item.replace(" ", ""), f"{key}={getattr(new, 'name', None) or spec_text(new)}"


def _paragraphs(found: Choice) -> Iterator[str]:
    where = "; ".join(found.ranges)
    yield f"Tolerance: a relative error of {found.rtol:g} on {where}, at {found.points:,} points."
    if found.underflowed:
        yield (
            f"At {found.underflowed:,} more points the true p underflows. A method earns nothing "
            "by returning 0 there, but a wrong answer counts against it."
        )
    yield _table("Meets the tolerance", found.candidates)
    yield _table("Misses, or is too close", found.rejected)
    yield "\n".join(
        f"In {one.spec}, your {old} has been replaced by {new}."
        for one in (*found.candidates, *found.rejected)
        for old, new in one.replaced.items()
    )
    if found.rejected:
        lines = [f"  {one.spec.partition(':')[0]}: {one.stopped}" for one in found.rejected]
        yield "\n".join(["How far the search went:", *lines])
    if any(one.out_of_time for one in found.rejected):
        yield (
            f"A method that used up its {found.time_limit:g} s may yet meet the tolerance: "
            "raise --seconds."
        )
    if not found.candidates:
        closest = found.rejected[0]
        yield (
            "No setting that was tried meets the tolerance with a margin. "
            f"The closest is {closest.spec}: {described(closest.worst)}."
        )
    yield _how_to_export(found)


def _table(heading: str, group: Sequence[Candidate]) -> str:
    rows = [
        [
            one.spec,
            short(one.seconds * 1e9),
            short(one.max_error) if one.worst.status == "ok" else one.worst.status,
            short(one.worst.t, 3),
            short(one.worst.df, 3),
        ]
        for one in group
    ]
    return table_text([heading, "ns a value", "worst found", "at t", "df"], rows) if rows else ""


def _how_to_export(found: Choice) -> str:
    best = next((one for one in (*found.candidates, *found.rejected) if one.exportable), None)
    if best is None:
        return "None of these can be exported as source code. Add --method portable, which can."
    verdict = f"Only {best.spec} can be exported as source code"
    if best in found.rejected:
        verdict += f". If an error of {short(best.max_error)} is acceptable"
    others = listed(name for name in LANGUAGES if name != "c")
    return f"{verdict}:\n  pvbench export {best.spec} --lang c\nThe other languages are {others}."
