"""The quantities that a target can be asked to compute, such as a cdf or Welch's t-test.

There is one `Problem` for each value of `--returns`. Start with `base.py`, which defines the class.
"""

from dataclasses import replace

from pvbench.harness.problems import (
    density,
    inverses,
    log_gamma,
    one_sample,
    raw_data,
    summaries,
    tails,
)
from pvbench.harness.problems.base import FIELDS, Problem
from pvbench.reference.alternative import side_of
from pvbench.reference.input_error import InputError, unknown

PROBLEMS: dict[str, Problem] = {
    problem.name: problem
    for module in (tails, inverses, density, raw_data, one_sample, summaries, log_gamma)
    for problem in module.PROBLEMS
}


def problem_named(returns: str, alternative: str = "two-sided", field: str = "pvalue") -> Problem:
    """Return the problem that `--returns`, `--alternative` and `--field` describe.

    Args:
        returns: A key of `PROBLEMS`, such as "cdf" or "welch".
        alternative: "two-sided", "less" or "greater". The last two are only for a whole test,
            which is a t-test that starts from data.
        field: Which result of a whole test is measured: a key of `FIELDS`.

    Returns:
        The problem. Its `name`, `alternative` and `field` equal the three arguments.

    >>> problem_named("welch", "less", "ci-high").title
    'welch (less, ci-high)'
    """
    if not isinstance(returns, str) or returns not in PROBLEMS:
        raise unknown("convention for returns", returns, PROBLEMS)
    if not isinstance(field, str) or field not in FIELDS:
        raise unknown("field", field, FIELDS)
    problem, side = PROBLEMS[returns], side_of(alternative)
    if problem.groups:
        return replace(problem, side=side, answer=FIELDS[field])
    tests = ", ".join(name for name, one in PROBLEMS.items() if one.groups)
    if side:
        raise InputError(
            f"--alternative is for a whole test ({tests}), not for {returns}: drop it. "
            "For one tail of the distribution, --returns has cdf, sf, quantile and isf."
        )
    if field != problem.field:
        raise InputError(f"--field is for a whole test ({tests}), not for {returns}: drop it")
    return problem
