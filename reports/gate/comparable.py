"""Checks that two files measured the same function at the same points.

Errors at different points, or of different quantities, say nothing about a regression. Such a pair
of files is refused, and is never reported as a pass or a failure.
"""

from pvbench.harness.problems import problem_named
from pvbench.harness.problems.rows import fingerprint
from pvbench.harness.results.format import OTHER_SIGN
from pvbench.reference.domain import Domain
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import EDGES, edge_points
from pvbench.reports.gate.pointwise import no_digit_ulps
from pvbench.reports.gate.rules import points_left_out, share_points
from pvbench.reports.gate.stored import QUESTION, Record, Results

_TWO_SIDED, _ONE_SIDED = frozenset({"two-sided"}), frozenset({"cdf", "sf"})
#: With fewer points than this, the errors at the two signs of t could agree by chance.
_ENOUGH_POINTS = 10
#: Rounding gives a median error far above this many ulps, unless every answer is exactly 1.
_EXACT_ULPS = 0.01


class NotComparableError(InputError):
    """The files measured different quantities, or measured one entry at different points."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"not comparable: {reason}")
        self.reason = reason


def require_comparable(baseline: Results, current: Results) -> set[str]:
    """Raise `NotComparableError` unless the two files can be compared.

    Returns the values that the audit's `--returns` may have had. There is more than one only if an
    older baseline does not record it, and its entries do not give it away.
    """
    old, new = QUESTION | dict(baseline.question), QUESTION | dict(current.question)
    for key in QUESTION:
        if key != "returns" or (baseline.question and current.question):
            _require_overlap(key, {old[key]}, {new[key]})
    domain = (current if current.question else baseline).domain
    before, now = (_possible_returns(one, domain) for one in (baseline, current))
    # A two-sided p, a cdf and an sf are told apart by their points. That is reliable only if the
    # other settings agree, so for those three the points are checked before `--returns`.
    if not before | now <= _TWO_SIDED | _ONE_SIDED:
        _require_overlap("returns", before, now)
    for place, record in baseline.records.items():
        if place in current.records:
            _require_same_points(baseline, record, current, current.records[place])
    _require_overlap("returns", before, now)
    return before | now


def _require_overlap(key: str, before: set[str], now: set[str]) -> None:
    if not before & now:
        old, new = (" or ".join(sorted(names)) for names in (before, now))
        raise NotComparableError(f"--{key} is {old} in the baseline and {new} in the results")


def _require_same_points(baseline: Results, old: Record, current: Results, new: Record) -> None:
    if old.sample == new.sample:
        # The region `edges` lies where a method changes formula, so an edit may move its points.
        if not (old.marks and new.marks) or share_points(old, new) or _is_edges(old):
            return
        # An audit leaves out the inputs near one that made the function hang or crash.
        if baseline.stalls or current.stalls or points_left_out(baseline, old, new):
            return
        reason = "the inputs differ, as they do for another --returns or domain"
    elif baseline.seed != current.seed:
        reason = f"the seed is {baseline.seed} in the baseline and {current.seed} in the results"
    elif old.points != new.points:
        reason = f"the sample size is {old.points} in the baseline and {new.points} in the results"
    else:
        reason = f"the sample is {old.sample} in the baseline and {new.sample} in the results"
    raise NotComparableError(
        f"{old.spec} in {old.where} was measured on different points: {reason}"
    )


def _is_edges(record: Record) -> bool:
    return record.where.removesuffix(OTHER_SIGN) == EDGES


def _possible_returns(results: Results, domain: Domain) -> set[str]:
    """The recorded `--returns`. For an older baseline, every value that fits its entries."""
    if "returns" in results.question:
        return {results.question["returns"]}
    records = {record.where: record for record in results.records.values()}
    # Except for two-sided, cdf and sf, a sample's name ends with the problem: "... for quantile".
    if named := {one.sample.partition(" for ")[2] for one in records.values()} - {""}:
        return named
    if edges := records.get(EDGES):
        if edges.marks:
            matching = {name for name in _ONE_SIDED if _edges(name, domain) == edges.marks.inputs}
            if _edges("two-sided", domain) != edges.marks.inputs or not matching:
                return matching or set(_TWO_SIDED)
        elif edges.points > len(edge_points()):  # only a two-sided method adds edge points
            return set(_TWO_SIDED)
    for name, usual in records.items():
        other = records.get(name + OTHER_SIGN)
        if usual.marks and other and other.marks and usual.marks.sampled >= _ENOUGH_POINTS:
            one, two = usual.marks.answered_ulps, other.marks.answered_ulps
            if one and two and _EXACT_ULPS < one[0] < no_digit_ulps(domain.precision):
                if one == two:  # the same errors at t and at −t
                    return set(_TWO_SIDED)
                if name == "far-tail" and two[0] < _EXACT_ULPS:  # a one-sided p is 1 at that sign
                    return set(_ONE_SIDED)
    return set(_TWO_SIDED | _ONE_SIDED)


def _edges(returns: str, domain: Domain) -> str | None:
    """The fingerprint of the points in `edges`, at the usual sign of t, for this `--returns`."""
    regions = problem_named(returns).signed_regions(domain)
    edges = (one for one in regions if one.name == EDGES and not one.mirrored)
    return next((fingerprint(one.listed) for one in edges), None)
