from itertools import combinations, permutations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pvbench.reports.accuracy.judging import best_first


def test_one_wild_point_decides_nothing():
    good, rough = np.full(100, 1e-15), np.full(100, 1e-6)
    for wild in (1e46, np.inf):
        good[0] = wild
        assert best_first([rough, good]) == [1, 0]


def test_the_majority_outweighs_the_average():
    mostly_better = np.array([1e-15, 1e-15, np.inf])
    assert best_first([np.full(3, 1e-14), mostly_better]) == [1, 0]


def test_without_a_majority_the_average_decides():
    assert best_first([np.array([1e-15, 1.0]), np.array([1e-14, 1e-14])]) == [1, 0]
    circle = [np.roll([1e-3, 1e-6, 1e-9], k) for k in range(3)]
    circle[2] = circle[2] / 2
    assert best_first(circle)[0] == 2


ERRORS = st.lists(st.sampled_from([0, 1e-15, 1e-8, 0.5, 1e46, np.inf]), min_size=5, max_size=5)


@given(st.lists(ERRORS.map(np.array), min_size=1, max_size=5))
def test_the_order_is_fair_whenever_any_order_is(errors):
    def fair(order):
        return all(np.sum(errors[j] < errors[i]) <= 2 for i, j in combinations(order, 2))

    order = best_first(errors)
    assert sorted(order) == list(range(len(errors)))
    assert fair(order) == any(map(fair, permutations(order)))
