"""An audit is not blind to a fault inside `precise`, though it screens its points with that."""

import numpy as np
import pytest

import pvbench
from pvbench.harness import oracle
from pvbench.harness.problems import PROBLEMS, problem_named
from pvbench.harness.sampling.scope import Scope
from pvbench.methods.precise import forward, inverse
from pvbench.reference.domain import Domain

SIZE = 1e-6


@pytest.fixture
def plant(monkeypatch):
    """Makes `precise` itself wrong, for every caller, wherever df is in a band."""

    def planted(low, high):
        for module in (forward, inverse):

            def faulty(first, df, *options, right=module.at_points):
                return right(first, df, *options) * (1 - SIZE * ((low < df) & (df < high)))

            monkeypatch.setattr(module, "at_points", faulty)

    return planted


def welch_by_precise(x, y):
    found = pvbench.ttest(x, y)
    return pvbench.pvalue(np.full(9, found.statistic), np.full(9, found.df))[0]


@pytest.mark.parametrize(
    ("returns", "region", "low"),
    [
        ("two-sided", "everyday", 412.3),
        ("two-sided", "near-zero", 7.13),
        ("cdf", "far-tail", 3301.5),
        ("sf", "large-df", 2.2e9),
        ("log-two-sided", "near-zero", 88.2),
        ("log-sf", "past-underflow", 5e4 + 0.5),
        ("critical-value", "everyday", 1.72),
        ("quantile", "small-df", 0.31),
    ],
)
def test_the_search_finds_a_narrow_fault_in_precise(plant, returns, region, low):
    plant(low, high := low * (1.0007 if low == 412.3 else 1.005))
    found = pvbench.audit("precise", returns, regions=[region], points=10, budget=12_000)
    entry = found.regions[region]
    assert entry.sample_max_ulps <= 2 and low < entry.worst.df < high
    assert found.faults[0].point.error == pytest.approx(SIZE, rel=1e-3, abs=0) and not found.causes


def test_the_search_finds_it_in_a_whole_test(plant):
    plant(20, 20.5)
    found = pvbench.audit(welch_by_precise, "welch", regions=["ordinary"], points=2, budget=300)
    assert found.regions["ordinary"].sample_max_ulps < 1e4 and 20 < found.worst.df < 20.5


def test_a_jump_in_precise_is_found(plant):
    plant(50, np.inf)
    found = pvbench.audit("precise", regions=["everyday"], points=10, budget=0)
    assert [(jump.variable, round(jump.at, 9)) for jump in found.jumps] == [("df", 50)]


@pytest.mark.parametrize("returns", [name for name, one in PROBLEMS.items() if not one.groups])
def test_a_sound_precise_keeps_every_bit_so_that_searches_keep_their_steps(monkeypatch, returns):
    problem, square = problem_named(returns), np.random.default_rng(2).random((300, 2))
    with np.errstate(all="ignore"):
        rows = np.concatenate(
            [one.place(square) for one in Scope(problem, Domain()).signed_regions]
        )
        checked = problem.estimate(rows).nearest
        monkeypatch.setattr(oracle, "_unless_refuted", lambda first, *_: first)
        assert np.array_equal(checked, problem.estimate(rows).nearest)
