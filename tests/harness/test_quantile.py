import numpy as np

from pvbench.harness.statistics import quantile


def test_it_is_numpys_inverted_cdf_which_stored_results_hold():
    random = np.random.default_rng(1)
    for size in (*range(1, 320), 1000, 1500, 10_000):
        values = random.integers(0, 3 * size, size).astype(float)
        distinct, counts = np.unique(values, return_counts=True)
        for share in (0.5, 0.99, 1):
            expected = np.quantile(values, share, method="inverted_cdf")
            assert quantile(values, share) == quantile(distinct, share, counts) == expected
