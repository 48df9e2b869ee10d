"""What can be asked of a target: one `Problem` for each value of `--returns`."""

from pvbench.harness.problems import inverses, raw_data, summaries, tails
from pvbench.harness.problems.base import Problem
from pvbench.reference.input_error import unknown

PROBLEMS: dict[str, Problem] = {
    problem.name: problem
    for module in (tails, inverses, raw_data, summaries)
    for problem in module.PROBLEMS
}


def problem_named(returns: str) -> Problem:
    if not isinstance(returns, str) or returns not in PROBLEMS:
        raise unknown("convention for returns", returns, PROBLEMS)
    return PROBLEMS[returns]
