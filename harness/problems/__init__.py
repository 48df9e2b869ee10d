"""What can be asked of a target: one `Problem` for each value of `--returns`."""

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
    """The problem that `--returns`, `--alternative` and `--field` describe.

    Args:
        returns: A key of `PROBLEMS`, such as "cdf" or "welch".
        alternative: "two-sided", "less" or "greater". Only a whole test takes the last two.
        field: Which number of a whole test is asked for: a key of `FIELDS`.

    Returns:
        The problem, whose `name`, `alternative` and `field` give these three back.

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
