import itertools
import time
from dataclasses import dataclass

import numpy as np
import pytest

import pvbench
from pvbench.harness.caps import run_past_caps
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.tuning import tune
from pvbench.methods import Method, parameter
from pvbench.reference.regions import Points, box

AT = ReferencePoints(box((1, 10), (4, 100)).sample(300, seed=1))


@pytest.mark.parametrize(
    ("name", "key", "cheapest_first"),
    [
        ("lentz", "tol", [10.0**-k for k in range(2, 17)]),
        ("tanh-sinh", "level", range(9)),
        ("simpson", "panels", [2**k for k in range(1, 17)]),
    ],
)
def test_it_finds_what_trying_every_setting_at_every_point_finds(name, key, cheapest_first):
    settings = (pvbench.method(name, **{key: value}) for value in cheapest_first)
    expected = next(one for one in settings if AT.of(one).errors.relative.max() <= 1e-7)
    found = tune(pvbench.method(name), AT, 1e-7)
    assert found.meets_goal and found.best == expected
    assert found.error == AT.of(expected).errors.relative.max()


def test_a_slow_machine_gets_the_same_advice(monkeypatch):
    def advice():
        point = ReferencePoints(Points.of([(2, 1e5)]))
        raised, measured = run_past_caps(pvbench.method("as63"), point)
        return tune(pvbench.method("simpson"), AT, 1e-9).best, raised.spec, measured.work[0]

    usual, ticks = advice(), itertools.count(step=1000)
    for clock in ("process_time", "perf_counter", "monotonic"):
        monkeypatch.setattr(time, clock, lambda: next(ticks))
    assert advice() == usual and usual[1:] == ("as63:max_terms=1000000", 388_357)


def test_the_lgamma_of_a_wrapped_method_is_replaced_too():
    centre = ReferencePoints(box((1, 2), (4, 20)).sample(50, seed=1))
    found = tune(pvbench.method("one-minus-cdf:method.lgamma=nr6"), centre, 2e-13)
    assert found.meets_goal and found.best.method.lgamma.name == "libm"


@dataclass(frozen=True)
class Uncounted(Method):
    """It does not count its work, which doubles with each level."""

    name = "uncounted"
    level: int = parameter(3, minimum=1)

    def tails(self, t, df):
        assert self.level <= 24, "this would never finish"
        return pvbench.pvalue(t, df) * (1 - np.maximum(10.0**-self.level, 1e-9)), 0, True


def test_a_method_that_does_not_count_its_work_is_pushed_only_while_that_pays():
    found = tune(Uncounted(), AT, 1e-12)
    assert found.best.level == 12 and not found.meets_goal


def test_a_method_that_has_converged_is_not_refined_in_the_hope_of_a_lucky_rounding():
    at_zero = ReferencePoints(Points.of([(0, df) for df in np.geomspace(1, 1000, 50)]))
    found = tune(pvbench.method("tanh-sinh"), at_zero, 1e-7, most_work=10**6)
    assert found.error == np.inf and int(found.tried[0].split()[-1]) <= 6
