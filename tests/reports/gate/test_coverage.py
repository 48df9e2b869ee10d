"""Faults in what is not a default, or far from the eight sets; and the verdict on them."""

import math
import re
from dataclasses import dataclass, replace

import mpmath
import numpy as np
import pytest

import pvbench
from pvbench import reference
from pvbench.api import own_targets
from pvbench.harness.problems.base import Answer
from pvbench.harness.results import trace
from pvbench.harness.results.format import Provenance, document
from pvbench.harness.results.storage import json_text
from pvbench.methods import LogGamma, Method, Moments, parameter, registry
from pvbench.methods.lgamma.lanczos import Lanczos
from pvbench.methods.tails.lentz import Lentz
from pvbench.reports.gate import coverage
from pvbench.reports.gate.coverage.functions import gate_functions
from pvbench.reports.gate.coverage.gaps import gate_gaps
from pvbench.reports.gate.coverage.lgammas import gate_lgammas
from pvbench.reports.gate.coverage.moments import gate_moments
from pvbench.reports.gate.coverage.settings import gate_settings
from pvbench.reports.gate.coverage.ttests import gate_ttests


@pytest.fixture
def gate(cli, tmp_path, monkeypatch):
    """The gate's run on what `measure` gives before and after an attribute or item is changed."""

    def write(name, gated):
        traces = trace.written((e.spec, e.region, points) for e, points in gated)
        content = document(Provenance("", 1, {}), entries=[e for e, _ in gated], **traces)
        (tmp_path / name).write_text(json_text(content))
        return tmp_path / name

    def run(measure, owner, name, fault, *flags):
        baseline = tmp_path / "baseline.json"
        cli("compare", baseline, write("before.json", measure()), "--update")
        is_dict = isinstance(owner, dict)
        right = owner[name] if is_dict else getattr(owner, name)
        patch = monkeypatch.setitem if is_dict else monkeypatch.setattr
        patch(owner, name, lambda *arguments, **options: fault(right, *arguments, **options))
        return cli("compare", baseline, write("after.json", measure()), *flags)

    return run


def of_methods(*specs):
    methods = [pvbench.method(spec) for spec in specs]
    return lambda: gate_settings(methods, True, 1) + gate_lgammas(methods, True, 1)


def headlines(run):
    return re.findall(
        r"^(\S+): ((?:\S+ is )?(?:worse|newly failing|better|fixed).*)", run.out, re.MULTILINE
    )


def test_a_lanczos_that_is_wrong_from_20_on(gate, tmp_path):
    def fault(right, self, z):
        return right(self, z) - np.where(z >= 20, np.log(z + self.g + 0.5) / 2, 0)

    run = gate(of_methods("as63"), Lanczos, "values", fault, "--out", tmp_path / "out")
    ((name, summary),) = headlines(run)
    assert run.code == 1 and name == "lanczos" and re.search(r"z ≥ 20\b", summary)
    z, value, truth = map(
        float, re.search(r"z=(.*)\) gave (.*); the truth is (.*)", run.out).groups()
    )
    assert z in (20, 25, 30) and "as63" in run.out
    assert value == Lanczos().values(np.array([z]))[0] and truth == float(mpmath.loggamma(z))
    assert "near one input" not in run.out and "--rows" in run.out
    assert (tmp_path / "out/figures/group-1-lanczos.png").exists()
    assert "as63:lgamma=lanczos" in (tmp_path / "out/index.html").read_text().split("<details>")[1]


def test_a_fault_is_blamed_on_the_innermost_component_that_changed(gate):
    def fault(right, self, a, x, log_beta):
        value, *rest = right(self, a, x, log_beta)
        return value * (1 - 1e-9), *rest

    run = gate(of_methods("lentz", "one-minus-cdf"), Lentz, "incomplete_beta", fault, "--rows")
    assert [name for name, summary in headlines(run) if "worse" in summary] == ["lentz"]
    assert re.search(r"one-minus-cdf .* worse", run.out) and "lentz:lgamma=nr3" in run.out


@pytest.mark.parametrize("spec", ["lentz:tol=1e-06", "simpson:panels=65536", "tanh-sinh:level=3"])
def test_a_fault_in_one_setting_at_a_large_df(gate, spec):
    setting = pvbench.method(spec)

    def fault(right, self, t, df):
        found = right(self, t, df)
        return found._replace(value=found.value * (1 - 1e-4 * (self == setting) * (df > 30)))

    run = gate(of_methods(setting.name), type(setting), "tails", fault)
    assert run.code == 1 and f"  {spec}, across practical: p(" in run.out


@pytest.mark.parametrize(
    ("region", "where", "value"),
    [
        ("near underflow", lambda t, df, p: p < 1e-304, 0.0),
        ("near underflow", lambda t, df, p: p < 2.2e-308, 0.0),
        ("past underflow", lambda t, df, p: (p == 0) & (df > 100), np.nan),
        ("small t", lambda t, df, p: (t > 0) & (t < 1e-160), np.nan),
        ("small t", lambda t, df, p: (t < 1e-3) & (df > 1e8), 1.0),
        ("large t", lambda t, df, p: (t > 1e31) & (t < 1e99) & (df < 1), 0.0),
        ("tiny df", lambda t, df, p: df < 1e-4, 1.0),
        ("huge df", lambda t, df, p: (df > 1e20) & (df < np.inf), np.nan),
    ],
)
def test_a_fault_between_the_regions(gate, region, where, value):
    def fault(right, self, t, df):
        found = right(self, t, df)
        return found._replace(value=np.where(where(t, df, found.value), value, found.value))

    precise = pvbench.method("precise")
    run = gate(lambda: gate_gaps([precise], False, 1), type(precise), "tails", fault, "--rows")
    assert run.code == 1 and re.search(f"precise +{region} +(worse|newly failing)", run.out)


def test_a_zero_that_is_right_by_luck_is_not_held_against_a_method(gate):
    def other_rounding(right, self, t, df):
        found = right(self, t, df)
        return found._replace(value=np.where(found.value == 0, 2.0**-53, found.value))

    method = pvbench.method("one-minus-cdf")
    assert (
        gate(lambda: gate_gaps([method], False, 1), type(method), "tails", other_rounding).code == 0
    )


def test_plugins_are_gated(gate):
    @dataclass(frozen=True)
    class Own(LogGamma):
        name = "own"
        variant: int = parameter(0, sweep=(0, 1))

        def value(self, z):
            return math.lgamma(z)

    registry.register(Own)

    def fault(right, self, z):
        return right(self, z) * (1 + 1e-13 * (self.variant == 1 and z > 1e4))

    run = gate(of_methods("lentz"), Own, "value", fault)
    assert run.code == 1 and [name for name, _ in headlines(run)] == ["own"]


@pytest.mark.parametrize("name", registry.registered(Moments))
@pytest.mark.parametrize(
    "where",
    [lambda x: len(x) > 100, lambda x: 50 < x.mean() / x.std() < 1e4, lambda x: x.std() < 1e-5],
    ids=["large", "offset", "scaled"],
)
def test_a_fault_in_the_moments(gate, name, where):
    def fault(right, self, x):
        mean, sd = right(self, x)
        return mean, sd * (1 + 1e-8 * where(x))

    kind = registry.registered(Moments)[name]
    run = gate(lambda: gate_moments([kind()], True, 1), kind, "mean_and_sd", fault)
    data, value = re.search(r"sd\((.*)\) gave (.*);", run.out).groups()
    assert run.code == 1 and kind().mean_and_sd(np.array(eval(data)))[1] == float(value)


@pytest.mark.parametrize("answer", [Answer.LOG_PVALUE, Answer.CRITICAL_VALUE])
@pytest.mark.parametrize("side", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("dimensions", [0, 1], ids=["one at a time", "in an array"])
def test_a_fault_in_a_log_or_an_inverse(gate, answer, side, dimensions):
    def fault(right, first, df, alternative):
        wrong = (alternative == side and np.ndim(df) == dimensions) & (df > 1e5)
        return right(first, df, alternative) * (1 + 3e-15 * wrong)

    def measure():
        return gate_functions([pvbench.method("precise")], own_targets.method_target, True, 1)

    run = gate(measure, own_targets._PRECISE, answer, fault)
    # The entry near underflow asks for one point at a time too.
    assert run.code == 1 and f": {1 if dimensions else 2} worse, " in run.out


def test_an_inverse_that_is_wrong_at_one_input_in_a_thousand(gate):
    def fault(right, q, df, alternative):
        return right(q, df, alternative) * (1 + 1e-14 * (np.sin(1e9 * q**0.1) > 0.999995))

    def measure():
        return gate_functions([pvbench.method("precise")], own_targets.method_target, True, 1)

    run = gate(measure, own_targets._PRECISE, Answer.CRITICAL_VALUE, fault)
    assert run.code == 1 and ": 3 worse, " in run.out


@pytest.mark.parametrize(
    ("where", "field"),
    [
        (lambda result: result.alternative == "less", "conf_level"),
        (lambda result: np.min(result.n) > 100, "statistic"),
        (lambda result: np.min(result.stderr) > 1e6, "pvalue"),
        (lambda result: np.ndim(result.df) > 0, "statistic"),
        (lambda result: len(result.n) == 1, "df"),
    ],
    ids=["a one-sided interval", "large", "scaled", "many at once", "one sample"],
)
def test_a_fault_in_a_t_test(gate, where, field):
    def fault(right, *arguments, **options):
        result = right(*arguments, **options)
        return replace(
            result, **{field: getattr(result, field) * (1 - 1e-12 * bool(where(result)))}
        )

    run = gate(lambda: gate_ttests(own_targets.method_target, True, 1), own_targets, "ttest", fault)
    assert run.code == 1 and [name for name, _ in headlines(run)] == ["ttest"]


def test_the_calls_of_the_t_tests_reproduce_their_values_and_truths():
    functions = {"ttest": pvbench.ttest, "ttest_from_stats": pvbench.ttest_from_stats}
    for entry, points in gate_ttests(own_targets.method_target, True, 1):
        details = points.details
        assert (points.ulps <= details.noise).all()
        if entry.region in ("pvalue", "ci.high"):
            calls = (details.call.format(text) for text in details.arguments)
            assert [eval(call, functions) for call in calls] == points.value.tolist()
        if entry.region == "pvalue":
            result = eval(
                details.call.format(details.arguments[1]).removesuffix(".pvalue"), functions
            )
            truth = reference.pvalue(result.statistic, result.df, alternative=result.alternative)
            assert details.truth[1] == pytest.approx(float(truth), rel=1e-14, abs=0)


def test_quick_keeps_every_kind_of_entry():
    methods = [kind() for kind in registry.registered(Method).values()]

    def kinds(quick):
        jobs = coverage.jobs(methods, own_targets.method_target, quick, 1)
        entries = [entry for job in jobs for entry, points in job() if points]
        return {(e.spec, e.region): e.points for e in entries}

    full, quick = kinds(False), kinds(True)
    assert full.keys() == quick.keys() and sum(quick.values()) < 0.7 * sum(full.values())
    assert {(method.spec, "across practical") for method in methods} <= full.keys()
    assert {(f"lgamma/{name}", "values") for name in registry.registered(LogGamma)} <= full.keys()


def test_a_right_value_that_no_longer_converges_is_newly_failing(gate):
    """Most points of this setting fail anyway, which must not excuse one more."""

    def one_term_fewer(right, self, a, x, log_beta):
        value, terms, converged = right(self, a, x, log_beta)
        return value, terms, converged & (self.max_terms > 1)

    run = gate(of_methods("lentz"), Lentz, "incomplete_beta", one_term_fewer)
    assert run.code == 1 and "lentz:max_terms=1" in run.out and "newly failing" in run.out
