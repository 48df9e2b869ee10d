import math
from fractions import Fraction
from itertools import product

import pytest

import pvbench
from pvbench import reference
from pvbench.methods.emulation import evaluate_at
from pvbench.methods.tails.portable_source import (
    t_critical_value,
    t_log_pvalue,
    t_pvalue,
    welch_pvalue,
)
from pvbench.reference.error import Truth, relative_error
from pvbench.reference.precision import FLOAT128, error_of
from pvbench.reference.regions import REGIONS, Points, box, edge_points
from pvbench.reference.statistic import ExactMoments, statistic_of

PORTABLE = pvbench.method("portable")
#: ln p reaches −700 before p underflows, and each rounding in it then costs p up to 8e-14.
RTOL = 1e-12
BEYOND = [box((1e-200, 1e300), (1e-300, 1e-3)), box((1, 1e150), (1e18, 1e308))]


def truth_at(points):
    return Truth.of(reference.pvalue(t, df) for t, df in points.pairs())


@pytest.mark.parametrize("region", [*REGIONS.values(), *BEYOND], ids=lambda region: region.about)
def test_the_value_its_log_and_its_inverse(region):
    points = region.sample(60)
    values = PORTABLE(points.t, points.df)
    limit = 1e-13 if region.name == "everyday" else RTOL
    assert truth_at(points).errors(values).relative.max() < limit
    for (t, df), p in zip(points.pairs(), values.tolist(), strict=True):
        assert t_pvalue(t, df) == p
        log = pvbench.log_pvalue(t, df)
        assert t_log_pvalue(t, df) == pytest.approx(log, rel=RTOL, abs=1e-320)
        assert t_critical_value(p, df) == pytest.approx(
            pvbench.critical_value(p, df), rel=RTOL, abs=0
        )


def test_the_edges_and_both_sides_of_each_switch():
    points = edge_points(PORTABLE.switches())
    found = PORTABLE.evaluate(points.t, points.df)
    assert truth_at(points).errors(found.value, found.status).relative.max() < RTOL


@pytest.mark.parametrize("df", [1e-300, 1e-20, 1e-8, 1e-3, 0.099, 0.1])
def test_the_log_keeps_its_digits_where_a_tail_is_near_1(df):
    for t in (1.01 * math.sqrt(df), 1.0, 1e308):
        assert abs(relative_error(t_log_pvalue(t, df), reference.log_pvalue(t, df))) < 1e-13


def test_the_constants_of_the_density():
    # In high precision, what is left is the first term left out: 105/32^13.
    # A wrong coefficient would leave more.
    for df in (32.0, 40.0, 1e6):
        run = evaluate_at(PORTABLE.having(tol=1e-20), [50], [df], FLOAT128).value[0]
        assert abs(error_of(run, reference.pvalue(50, df), FLOAT128).relative) < 4e-18


def test_a_looser_tolerance_takes_fewer_terms_and_holds_its_error():
    points = Points.joined(region.sample(300) for region in REGIONS.values())
    truth, works = pvbench.pvalue(points.t, points.df), []
    for tol in (1e-2, 1e-6, 1e-10):
        found = PORTABLE.having(tol=tol).evaluate(points.t, points.df)
        # The centre's series is taken from 1, which magnifies its error up to 21 times.
        assert found.value == pytest.approx(truth, rel=21 * tol, abs=1e-320)
        works.append(found.work.sum())
    assert works == sorted(set(works))


@pytest.mark.parametrize(
    ("scale", "n1", "n2"), list(product([1e-320, 1e-300, 1, 1e308], [2, 7.5, 1e10], [3, 1e300]))
)
def test_welch_at_any_scale(scale, n1, n2):
    groups = (1.5 / math.sqrt(n1 / 2) * scale, 1.2 * scale, n1), (-0.9 * scale / n1, scale, n2)
    moments = [
        ExactMoments(Fraction(n), Fraction(mean), Fraction(sd) ** 2 * (Fraction(n) - 1))
        for mean, sd, n in groups
    ]
    truth = statistic_of(moments).pvalue()
    assert abs(relative_error(welch_pvalue(*groups[0], *groups[1]), truth)) < 1e-13
