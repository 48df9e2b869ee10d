"""An assertion for your own test suite."""

from collections.abc import Sequence

from pvbench.auditing import Auditable, check_limits, limits_text, target_of
from pvbench.harness.problems import problem_named
from pvbench.harness.sampling.plan import Plan
from pvbench.harness.worst import described
from pvbench.reference.domain import Domain
from pvbench.reference.regions import DEFAULT_SEED, Range
from pvbench.reports.audit.run import run_audit

__all__ = ["assert_accurate"]

_ULPS = 100
#: Its identity tells that the caller chose no regions.
_EVERYDAY = tuple(["everyday"])  # noqa: C409


def assert_accurate(
    function: Auditable,
    ulps: float | None = None,
    regions: Sequence[str] | None = _EVERYDAY,
    *,
    rtol: float | None = None,
    returns: str = "two-sided",
    t_range: Range | None = None,
    df_range: Range | None = None,
    whole_df: bool = False,
    float32: bool = False,
    points: int | None = None,
    budget: int | None = None,
    seed: int = DEFAULT_SEED,
) -> None:
    """Fail unless the function is within `ulps` and `rtol` at every point of a short audit.

    With neither, the limit is 100 ulps. Unless `regions` are given, it takes `everyday`; or all
    of a declared range; or, for a whole test, the kinds of data that real tests have.
    `regions=None` takes all, and the edge points.
    """
    __tracebackhide__ = True
    check_limits(ulps=ulps, rtol=rtol)
    problem = problem_named(returns)
    if ulps is None and rtol is None:
        ulps = _ULPS
    if regions is _EVERYDAY and problem.groups:
        regions = problem.usual
    elif regions is _EVERYDAY and (t_range, df_range) != (None, None):
        regions = None
    domain = Domain(t_range=t_range, df_range=df_range, whole_df=whole_df, float32=float32)
    plan = Plan(
        regions=regions,
        points=problem.points // 3 if points is None else points,
        budget=problem.budget // 20 if budget is None else budget,
        seed=seed,
    )
    run = run_audit(target_of(function, returns, domain), plan)
    if missed := run.beyond(ulps, rtol):
        result = run.audit
        lines = [f"  {name}: {described(at, result.returns, True)}" for name, at in missed.items()]
        head = f"{result.target} is not within {limits_text(ulps, rtol)}:"
        raise AssertionError("\n".join([head, *lines]))
