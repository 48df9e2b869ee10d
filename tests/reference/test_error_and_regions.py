import math

import mpmath
import numpy as np
import pytest

import pvbench
from pvbench.reference.error import Status, Truth, status_of
from pvbench.reference.regions import REGIONS, box, named_regions


def test_error_is_taken_against_the_unrounded_truth():
    # The double nearest 1/3 is a third of an ulp below it.
    with mpmath.workdps(50):
        truth = Truth.of([mpmath.mpf(1) / 3] * 2)
    errors = truth.errors(np.array([1 / 3, np.nextafter(1 / 3, 1)]))
    assert errors.ulps == pytest.approx([1 / 3, 2 / 3], rel=1e-6, abs=0)
    assert errors.signed == pytest.approx([-(2.0**-54), 2.0**-53], rel=1e-15, abs=0)


def test_every_kind_of_failure_is_infinitely_wrong():
    values = np.array([np.nan, np.inf, 1.5, -0.1, 0.0, 0.25])
    status = status_of(values, np.ones(6), np.array([True] * 5 + [False]))
    errors = Truth.of(["0.25"] * 6).errors(values, status)
    assert [str(Status(code)) for code in errors.status] == [
        *["not finite"] * 2,
        *["out of range"] * 2,
        "underflow",
        "not converged",
    ]
    assert (errors.ulps == math.inf).all()


def test_zero_is_an_answer_where_the_truth_is_not_a_normal_double():
    zeros = np.zeros(2)
    errors = Truth.of(["1e-400", "1e-323"]).errors(zeros, status_of(zeros, np.ones(2), True))
    assert errors.ulps == pytest.approx([0, 1e-323 / 5e-324], abs=0.03)


@pytest.mark.parametrize(
    ("name", "df", "t"),
    [
        ("everyday", (1, 1e3), (0, 6)),
        ("integer-df", (1, 30), (1e-12, 1e6)),
        ("near-zero", (1, 1e6), (1e-12, 1e-2)),
        ("far-tail", (1, 1e6), (6, 1.1e100)),
        ("large-df", (1e3, 1e18), (0, 37)),
        ("small-df", (1e-3, 1), (1e-2, 1e30)),
        ("huge-t", (0.05, 1.9), (1e100, 1e300)),
    ],
)
def test_regions_keep_to_their_ranges(name, df, t):
    points = REGIONS[name].sample(5000)
    assert df[0] <= points.df.min() < 1.1 * df[0] and df[1] / 1.1 < points.df.max() <= df[1]
    assert t[0] <= points.t.min() and points.t.max() <= t[1]
    p = pvbench.pvalue(points.t, points.df)
    assert p.min() > 1e-300 and (name != "far-tail" or p.max() < 1e-8)


def test_a_seed_fixes_the_points():
    region = REGIONS["everyday"]
    prints = [region.sample(50, seed).fingerprint() for seed in (1, 1, 2)]
    assert prints[0] == prints[1] != prints[2]


def test_bad_names_and_ranges():
    with pytest.raises(ValueError, match="Did you mean 'far-tail'"):
        named_regions(["fartail"])
    for t, df in (((3, 1), (1, 2)), ((0, 1), (0, 2)), ((0, math.inf), (1, 2))):
        with pytest.raises(ValueError, match="range must be"):
            box(t, df)


def test_the_nearest_double_is_rounded_once_below_the_normal_ones():
    with mpmath.workprec(200):
        least, hair = mpmath.ldexp(1, -1074), mpmath.ldexp(1, -80)
        truth = Truth.of([(k + side * hair) * least for k in (0.5, 2.5, 3.5) for side in (-1, 1)])
    assert (truth.nearest / 5e-324).tolist() == [0, 1, 2, 3, 3, 4]
