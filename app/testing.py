"""An assertion for your own test suite."""

from collections.abc import Sequence

from pvbench.api.auditing import Auditable, check_limits, limits_text, target_of
from pvbench.harness.problems import problem_named
from pvbench.harness.sampling.plan import Plan
from pvbench.harness.worst import described
from pvbench.reference.domain import Domain
from pvbench.reference.regions import DEFAULT_SEED, Range
from pvbench.reports.audit.run import run_audit

__all__ = ["assert_accurate"]

_ULPS = 100
#: The default for `regions`. A caller who passes ("everyday",) passes another object, so the two
#: can be told apart.
_EVERYDAY = tuple(["everyday"])  # noqa: C409


def assert_accurate(
    function: Auditable,
    ulps: float | None = None,
    regions: Sequence[str] | None = _EVERYDAY,
    *,
    rtol: float | None = None,
    returns: str = "two-sided",
    alternative: str = "two-sided",
    field: str = "pvalue",
    as_is: bool = False,
    t_range: Range | None = None,
    df_range: Range | None = None,
    whole_df: bool = False,
    float32: bool = False,
    points: int | None = None,
    budget: int | None = None,
    seed: int = DEFAULT_SEED,
) -> None:
    """Fail unless the function is within `ulps` and `rtol` at every point of a short audit.

    Args:
        function: A function, a method or its spec, or a peer, as `pvbench.audit` takes.
        ulps: The largest error allowed, in ulps. It is 100 if `rtol` is not given either.
        regions: The regions to sample. By default that is `everyday`; or all of a declared range;
            or, for a whole test, the kinds of data that real tests have. None takes all, and the
            edge points.
        rtol: The largest relative error allowed.
        returns: What the function computes, such as "two-sided", "quantile" or "welch".
        alternative: For a whole test: "two-sided", "less" or "greater".
        field: Which number of a whole test: "pvalue", "statistic", "df", "ci-low" or "ci-high".
        as_is: Judge the function even if its answers do not look like `returns`.
        t_range: The least and the greatest t to send, with their signs.
        df_range: The least and the greatest df to send.
        whole_df: Send only whole df.
        float32: Send inputs that are exact in float32, and judge the answers in its ulps.
        points: The size of each region's sample; by default a third of a full audit's.
        budget: How many points the search screens; by default a twentieth of a full audit's.
        seed: The seed of the sample and of the search.

    Returns:
        None, if every point is within the limits.

    Raises:
        AssertionError: Some point is not. The message gives
            each region's worst input, the value and the truth.
        InputError: As `pvbench.audit` does.

    >>> import pvbench
    >>> assert_accurate(pvbench.critical_value, rtol=1e-15, returns="critical-value")
    """
    __tracebackhide__ = True
    check_limits(ulps=ulps, rtol=rtol)
    problem = problem_named(returns, alternative, field)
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
    run = run_audit(target_of(function, problem, domain), plan, as_is=as_is)
    run.require_complete()
    if missed := run.beyond(ulps, rtol):
        result = run.audit
        lines = [f"  {name}: {described(at, result.returns, True)}" for name, at in missed.items()]
        head = f"{result.target} is not within {limits_text(ulps, rtol)}:"
        raise AssertionError("\n".join([head, *lines]))
