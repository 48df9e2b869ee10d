"""The truth of one-sided tests, fields, the density and large samples, against outside values."""

import itertools
import json

import mpmath
import numpy as np
import pytest

from pvbench import InputError, audit
from pvbench.harness.problems import problem_named
from pvbench.harness.problems.base import FIELDS
from pvbench.harness.problems.calls import call_with
from pvbench.harness.results.storage import plain
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.targets.peers import PEERS
from pvbench.reference import exact_statistic
from pvbench.reference.domain import Domain

RAW = ("welch", "pooled", "paired", "one-sample")
SIDES = ("two-sided", "less", "greater")


def rows_of(problem, *names, size=3):
    square = np.random.default_rng(5).random((size, 2))
    with np.errstate(all="ignore"):
        return [region.place(square) for region in Scope(problem, Domain(), names).sampled.values()]


@pytest.mark.parametrize("choice", [*itertools.product(RAW, SIDES, FIELDS)], ids=" ".join)
def test_every_number_of_every_test_is_scipys(choice):
    pytest.importorskip("scipy")
    problem, scipy = problem_named(*choice), PEERS["scipy"](*choice)
    assert (problem.name, problem.alternative, problem.field) == choice
    for rows in rows_of(problem, "ordinary", "large-n"):
        for truth in (problem.truth(rows), problem.estimate(rows)):
            # SciPy's quantile has only about ten digits in places.
            assert truth.nearest == pytest.approx(scipy.ask(rows).value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "choice",
    [
        ("welch", "less", "pvalue"),
        ("welch", "two-sided", "df"),
        ("welch", "greater", "ci-low"),
        ("pooled", "two-sided", "ci-high"),
        ("paired", "two-sided", "statistic"),
        ("one-sample", "greater", "pvalue"),
        ("one-sample", "two-sided", "ci-low"),
    ],
    ids=" ".join,
)
def test_the_condition_number_is_the_sum_over_the_inputs(choice):
    problem = problem_named(*choice)
    for (row,) in rows_of(problem, "ordinary", "large-n", size=1):
        if problem.summands(row[None])[0] > len(row):  # repeated values are nudged one by one
            condition = problem.condition(row[None])[0]
            samples = problem.arguments(row, Domain())
            row = problem.row_of(*map(np.atleast_1d, samples))
            assert problem.condition(row[None])[0] == pytest.approx(condition, rel=1e-6, abs=0)
            continue
        nudged = row * (1 + 1e-8 * np.eye(len(row))[2:])
        changes = problem.truth(nudged).nearest / problem.truth(row[None]).nearest - 1
        # The slopes of the oracle have about five digits.
        assert np.abs(changes).sum() / 1e-8 == pytest.approx(
            problem.condition(row[None]), rel=1e-4, abs=0
        )


def test_the_density_is_its_closed_form():
    problem = problem_named("pdf")
    rows = np.concatenate([*rows_of(problem), [[0, 3], [0, 1e-3]]])
    with mpmath.workdps(70):
        for (t, df), truth in zip(rows.tolist(), problem.exact(rows), strict=True):
            t, df = mpmath.mpf(t), mpmath.mpf(df)
            expected = (1 + t * t / df) ** (-(df + 1) / 2) / mpmath.beta(df / 2, 0.5) / df**0.5
            assert abs(truth / expected - 1) < 1e-38


@pytest.mark.parametrize("returns", RAW)
def test_a_large_sample_is_exact_and_its_text_gives_it_back(returns):
    problem = problem_named(returns)
    for row in rows_of(problem, "large-n")[0]:
        x, y = problem.arguments(row, Domain())
        options = {"paired": returns == "paired", "equal_var": returns == "pooled"}
        expected = exact_statistic(x, mu=y) if np.ndim(y) == 0 else exact_statistic(x, y, **options)
        assert problem.exact_statistic(row) == expected and 60 <= len(x) <= 100_000
        stored = json.loads(json.dumps(plain(problem.named(row, Domain()))))
        text = call_with("dict", stored)
        assert len(text) < 800 and [*eval(text).values()] == [x.tolist(), np.asarray(y).tolist()]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (("cdf", "less"), "--alternative is for a whole test"),
        (("pdf", "two-sided", "df"), "--field is for a whole test"),
        (("welch", "lower"), "'two-sided', 'less' or 'greater'"),
        (("welch", "less", "ci_low"), "Did you mean 'ci-low'"),
    ],
)
def test_a_choice_that_does_not_apply_is_refused(choice, message):
    with pytest.raises(InputError, match=message):
        problem_named(*choice)


def test_each_alternative_and_field_has_a_sample_of_its_own():
    choices = [("less", "pvalue"), ("greater", "pvalue"), ("less", "df"), ("two-sided", "pvalue")]
    small = {"regions": ["r-sets", "ordinary"], "points": 4, "budget": 0}
    found = [audit("precise", "paired", alternative=a, field=f, **small) for a, f in choices]
    assert [(one.alternative, one.field) for one in found] == choices
    assert len({entry.sample for one in found for entry in one.entries}) == 2 * len(choices)
