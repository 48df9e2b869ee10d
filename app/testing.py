"""An assertion for your own test suite."""

from collections.abc import Sequence

from pvbench.auditing import Auditable, audit
from pvbench.reference.regions import DEFAULT_SEED
from pvbench.reports.measuring.points import described

__all__ = ["assert_accurate"]


def assert_accurate(
    function: Auditable,
    ulps: float = 100,
    regions: Sequence[str] | None = ("everyday",),
    *,
    returns: str = "two-sided",
    points: int = 500,
    budget: int = 5000,
    seed: int = DEFAULT_SEED,
) -> None:
    """Fail unless f(t, df) is within `ulps` at every point that a short audit tries.

    `regions=None` takes all seven, and the edge points.
    """
    __tracebackhide__ = True
    if not ulps >= 0:
        raise ValueError(f"ulps must not be negative, not {ulps!r}")
    result = audit(function, returns, regions=regions, points=points, budget=budget, seed=seed)
    if missed := [entry for entry in result.entries if entry.max_ulps > ulps]:
        lines = [f"  {entry.region}: {described(entry.worst, result.returns)}" for entry in missed]
        raise AssertionError("\n".join([f"{result.target} is not within {ulps:g} ulps:", *lines]))
