"""A plugin is either measured rightly at another precision, or refused."""

import importlib
import textwrap
from fractions import Fraction

import pytest
from support import ROOT, python

import pvbench
from pvbench.methods import registry
from pvbench.methods.emulation import TiedToDoublesError, check_precision, evaluate_at
from pvbench.methods.tails.lentz import Lentz
from pvbench.reference.precision import FLOAT32, FLOAT128, error_of

PLUGIN = """
import functools, math
from dataclasses import dataclass
import mpmath, numba, numpy as np, scipy.linalg, scipy.special
from pvbench import pvalue
from pvbench.methods import BetaMethod, helper, parameter, pointwise
from pvbench.methods.arithmetic import asin, exp, log, sqrt

TENTH, THIRD, TABLE = 0.1, 1 / 3, np.array([0.3, 0.9])
LONG = (0.666666666666666666666666666666666666667,)
MEMO = {{}}

@functools.cache
def cached(n):
    return 1 / n

def default(x, share=0.1):
    return x * share

def recursive(n):
    return 1 / 9 + recursive(n - 1) if n else 0

class Pair:
    def __mul__(self, x):
        return x * (1 / 3)

ONE = Pair()

@pointwise
def kernel(a, x, log_beta, setting):
{body}

@dataclass(frozen=True)
class Mine(BetaMethod):
    name = "mine"
    setting: float = parameter(2 / 7)

    def incomplete_beta(self, a, x, log_beta):
        return kernel(a, x, log_beta, self.setting)
"""


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """Loads a method whose kernel ends with the given expression, after any given statements."""
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    # Loading tries each class in doubles, which would compile every one of these kernels.
    monkeypatch.setattr(registry, "errors_of", lambda _: {})

    def load(source):
        *lines, last = source.split("\n")
        body = textwrap.indent("\n".join([*lines, f"return {last}, 1, True"]), "    ")
        (tmp_path / "mine.py").write_text(PLUGIN.format(body=body))
        pvbench.methods.load_plugin(tmp_path / "mine.py")
        return pvbench.method("mine")

    return load


@pytest.mark.parametrize(
    "third",
    [
        "1 / 3",
        "3 ** -1",
        "1 / np.array([3.9], int)[0]",
        "n = 1\nn /= 3\nn",
        "len([a]) / len([a, a, a])",
        "(0.1 + 0.2) / 0.9",
        "TENTH / TABLE[0]",
        "TABLE.sum() / 3.6",
        "LONG[0] / 2",
        "int(1.9) / math.floor(3.9) + int(-0.9)",
        "round(0.6) / (7.9 // 2)",
        "cached(3)",
        "default(10) / 3",
        "recursive(3)",
        "MEMO.setdefault(3, 1 / 3)",
        "float(1) / float('3')",
        "math.pi / 6 / asin(1.0)",
        "from math import pi\npi / 6 / asin(1)",
        "math.sqrt(2 * math.pi) ** 2 / 12 / asin(1)",
        "np.log(8) / log(512)",
        "row = np.zeros(2)\nrow[0] = 1 / 3\nrow[0] + row[1]",
        "row = np.full((2, 2), 0.1)\nrow[1, 1] / 0.3",
        "(np.arange(4) / 9)[3]",
        "sum(map(lambda k: 1 / 9, range(3)))",
        "math.fabs(-1 / 3) if math.isfinite(1e30 * x) else 0",
    ],
)
@pytest.mark.parametrize("precision", [FLOAT32, FLOAT128], ids=str)
def test_no_double_leaks_into_these(plugin, third, precision):
    value = evaluate_at(plugin(third), [2], [10], precision).value[0]
    assert 0 < error_of(value, Fraction(1, 3), precision).ulps < 4


@pytest.mark.parametrize(
    ("source", "named"),
    [
        ("math.exp(log_beta)", "math.exp"),
        ("x * math.sqrt(len([a, a]))", "math.sqrt"),
        ("from math import exp\nexp(log_beta)", "math.exp"),
        ("x * sum(map(math.exp, [a]))", "math.exp"),
        ("x * sum(map(float, [a]))", "float"),
        ("x * functools.partial(math.pow, 2)(a)", "math.pow"),
        ("0 * x + float(x)", "float"),
        ("0 * x + np.float64(x)", "float64"),
        ("0 * x + np.exp(log_beta)", "exp"),
        ("0 * x + np.array([x], np.float32)[0]", "array"),
        ("0 * x + np.array([x]).astype(float)[0]", "astype"),
        ("x * np.array([a]).astype(int)[0]", "astype"),
        ("x * math.exp(1000 * a)", "math.exp"),
        ("scipy.linalg.solve(np.array([[x]]), np.array([a]))[0]", "solve"),
        ("x * np.linspace(0, 1, 4)[1]", "linspace"),
        ("0 * x + scipy.special.betainc(a, 0.5, x)", "betainc"),
        ("0 * x + mpmath.exp(log_beta)", "exp"),
        ("0 * x + pvalue(2, 2 * a)", "pvalue"),
        ("ONE * x", "Pair"),
        ("(x * 1j).imag", "1j"),
        ("try:\n    x = math.exp(x)\nexcept Exception:\n    pass\nx", "math.exp"),
    ],
)
@pytest.mark.parametrize("precision", [FLOAT32, FLOAT128], ids=str)
def test_a_fall_back_to_doubles_is_refused_and_named(plugin, source, named, precision):
    with pytest.raises(TiedToDoublesError, match=f"^mine .*{named}"):
        check_precision(plugin(source), precision)


def test_a_constant_that_was_computed_in_doubles_serves_only_narrower_formats(plugin):
    method = plugin("THIRD")
    assert evaluate_at(method, [2], [10], FLOAT32).value[0] == FLOAT32.round(Fraction(1, 3))
    with pytest.raises(TiedToDoublesError, match=r"0\.3333333333333333"):
        check_precision(method, FLOAT128)


def test_a_setting_stays_as_given(plugin):
    value = evaluate_at(plugin("setting"), [2], [10], FLOAT128).value[0]
    assert value == FLOAT128.round(repr(2 / 7))


def test_a_fall_back_in_one_branch_is_refused_when_it_is_reached(plugin):
    check_precision(method := plugin("x if a < 50 else math.exp(-a)"), FLOAT128)
    with pytest.raises(TiedToDoublesError):
        evaluate_at(method, [2, 2], [10, 200], FLOAT128)


def test_a_bug_is_the_plugins_and_names_its_line(plugin):
    with pytest.raises(pvbench.InputError, match=r"IndexError.*mine\.py, line \d+, in kernel"):
        check_precision(plugin("[x][1]"), FLOAT128)


def test_the_code_that_was_loaded_is_run_after_its_file_is_edited(plugin, tmp_path):
    method = plugin("1 / 4")
    (tmp_path / "mine.py").write_text("")
    assert evaluate_at(method, [2], [10], FLOAT128).value[0] == 0.25


PLAIN = """
import math, pvbench
from pvbench.methods import Method
from pvbench.methods.arithmetic import atan

class Cauchy(Method):
    name = "cauchy"

    def tail(self, t, df):
        return 2 / math.pi * atan(1 / t)
"""


def test_a_module_that_was_edited_after_its_import_is_refused(tmp_path, monkeypatch):
    (file := tmp_path / "edited_cauchy.py").write_text(PLAIN)
    monkeypatch.syspath_prepend(tmp_path)
    method = importlib.import_module("edited_cauchy").Cauchy()
    file.write_text(PLAIN.replace("pi * atan", "pi + atan"))
    with pytest.raises(TiedToDoublesError, match="source"):
        check_precision(method, FLOAT128)


def test_a_method_on_the_command_line_of_python():
    program = f"""{PLAIN}
from pvbench.methods.emulation import Precision, evaluate_at
print(abs(evaluate_at(Cauchy(), [1], [1], Precision.parse(200)).value[0] - 0.5) < 1e-59)"""
    assert python("-c", program).stdout.strip() == "True"


def test_a_subclass_of_a_built_in_method_and_the_example_plugin(monkeypatch):
    class Third(Lentz):
        def tails(self, t, df):
            found = super().tails(t, df)
            return found._replace(value=found.value / 3)

    (value,) = evaluate_at(Third(tol=1e-40), [1], [1], FLOAT128).value
    assert error_of(value, Fraction(1, 6), FLOAT128).ulps < 20
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    pvbench.methods.load_plugin(ROOT / "examples" / "plugin.py")
    check_precision(pvbench.method("midpoint:panels=4"), FLOAT128)
    for spec in ("wallace", "midpoint:lgamma=python", "lentz:lgamma=python"):
        with pytest.raises(TiedToDoublesError, match=spec):
            check_precision(pvbench.method(spec), FLOAT32)
