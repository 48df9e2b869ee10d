import math
from dataclasses import dataclass

import mpmath
import numpy as np
import pytest

import pvbench
from pvbench.harness.split import PARTS, split_errors
from pvbench.methods import Method, registry
from pvbench.methods.arithmetic import HIGH
from pvbench.methods.emulation import evaluate_at
from pvbench.reference.precision import DOUBLE, FLOAT32, FLOAT128, error_of
from pvbench.reference.truths import true_tail


def split(method, t, df, precision=DOUBLE):
    """The parts at one point, the reason if there are none, and the error."""
    method = pvbench.method(method)
    found = (
        method.evaluate([t], [df])
        if precision == DOUBLE
        else evaluate_at(method, [t], [df], precision)
    )
    made = split_errors(method, [t], [df], found.value, found.work, precision)
    truth = true_tail(precision.round(t), precision.round(df), precision)
    error = error_of(found.value[0], truth, precision).relative
    return {name: part[0] for name, part in made.parts.items()}, made.reasons[0], error


@pytest.mark.parametrize("name", [one for one in registry.registered(Method) if one != "precise"])
@pytest.mark.parametrize("precision", [DOUBLE, FLOAT32, FLOAT128], ids=str)
def test_the_parts_sum_to_the_error(name, precision):
    if name == "rounded" and precision != DOUBLE:
        return
    spec = {"simpson": "simpson:panels=40", "tanh-sinh": "tanh-sinh:level=2"}.get(name, name)
    for t, df in ((-2.5, 25.3), (0.3, 4), (45, 700), (100, 1e4)):
        parts, reason, error = split(spec, t, df, precision)
        assert reason == "" or (precision == FLOAT32 and math.isnan(error))
        size = np.nansum(np.abs(list(parts.values())))
        assert sum(parts.values()) == pytest.approx(
            error, rel=0, abs=1e-15 * size + 1e-38, nan_ok=True
        )


def test_the_parts_against_their_definitions():
    t, df = 2.5, 1e8 + 0.3
    parts, _, _ = split("lentz", t, df)
    with mpmath.workdps(60):
        x, truth = mpmath.mpf(df / (df + t * t)), true_tail(t, df)
        from_x = pvbench.reference.pvalue(mpmath.sqrt(df / x - df), df) / truth - 1
        log_beta = mpmath.log(mpmath.beta(df / 2, 0.5))
        from_lgamma = mpmath.expm1(
            log_beta - registry.lgamma("libm").log_beta(np.array([df / 2]))[0]
        )
    assert parts["argument"] == pytest.approx(float(from_x), rel=1e-5, abs=0)
    assert parts["lgamma"] == pytest.approx(float(from_lgamma), rel=1e-5, abs=0)
    assert abs(parts["truncation"]) < 1e-13 < abs(parts["rounding"])


@pytest.mark.parametrize(
    ("spec", "t", "df", "precision", "only"),
    [
        ("finite-series", 60, 200, DOUBLE, "rounding"),  # p is 1e-129, and is taken from 1
        ("finite-series", 2, 9, FLOAT128, "rounding"),
        ("mpmath:digits=5", 2, 9, DOUBLE, "truncation"),
        ("rounded", 2, 9, DOUBLE, "rounding"),
    ],
)
def test_an_error_with_one_cause(spec, t, df, precision, only):
    parts, _, error = split(spec, t, df, precision)
    assert parts == dict.fromkeys(PARTS, 0) | {only: pytest.approx(error, rel=1e-14, abs=0)}


def test_a_function_as_lgamma_gets_its_own_part():
    parts, _, _ = split(pvbench.method("lentz", lgamma=lambda z: math.lgamma(z) + 1e-9), 2.5, 25)
    assert parts["lgamma"] == pytest.approx(-1e-9, rel=1e-4, abs=0)


def test_only_truncation_stays_as_the_precision_rises():
    double, quad = (split("simpson:panels=40", 2.5, 25.3, one)[0] for one in (DOUBLE, FLOAT128))
    assert quad.pop("truncation") == pytest.approx(double["truncation"], rel=1e-14, abs=0)
    assert all(0 < abs(part) < 1e-31 for part in quad.values())


@pytest.mark.parametrize(
    ("spec", "df", "word"),
    [("precise", 9, "doubles"), ("simpson", 1, "finite"), ("simpson:panels=1000001", 9, "terms")],
)
def test_what_cannot_be_split_says_why(spec, df, word):
    parts, reason, _ = split(spec, 2, df)
    assert word in reason and all(map(math.isnan, parts.values()))


def test_a_methods_stages_can_still_be_asked_for():
    stages = pvbench.method("lentz:lgamma=nr6").stages(2.5, 25)
    table = pvbench.measure("lentz:lgamma=nr6", t=2.5, df=25, split=True)
    from_lgamma = float(stages.exact_arithmetic / stages.exact_lgamma - 1)
    assert from_lgamma == pytest.approx(table["error.lgamma"][0], rel=1e-9, abs=0)
    assert pvbench.method("precise").stages(2.5, 25) is None


def test_a_plugins_own_stages_are_used_for_its_split():
    @dataclass(frozen=True)
    class Cauchy(Method):
        name = "cauchy"

        def tail(self, t, df):
            return float(1 - 2 * np.arctan(t) / np.pi)

        def stages(self, t, df):
            return [1 - 2 * HIGH.atan(t) / HIGH.pi] * 3

    table = pvbench.measure(Cauchy(), t=2.5, df=1, split=True)
    assert table["error.truncation"][0] == 0
    assert table["error.rounding"][0] == pytest.approx(table["error"][0], rel=1e-9, abs=0)
