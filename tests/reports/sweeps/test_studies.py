"""Functions, lgammas, working precisions, timings, the error split, and the views of a table."""

import math
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pandas
import pytest

import pvbench
from pvbench.methods import Method, parameter

PARTS = [f"error.{name}" for name in ("argument", "lgamma", "truncation", "rounding")]


def midpoint(t, df, n=8):
    a, x = df / 2, df / (df + t * t)
    total = sum((r := x * (k + 0.5) / n) ** (a - 1) / math.sqrt(1 - r) for k in range(n))
    return x / n * total / math.exp(math.lgamma(a) + math.lgamma(0.5) - math.lgamma(a + 0.5))


def at_two_df(t, digits=80):
    """The closed form of the two-sided p at df = 2."""
    with mpmath.workdps(digits):
        return 1 - abs(mpmath.mpf(t)) / mpmath.sqrt(2 + mpmath.mpf(t) ** 2)


def test_a_plain_function_is_swept_through_its_keywords():
    table = pvbench.sweep(midpoint, {"n": [64, 128, 256, 512]}, t=2.5, df=25)
    assert table["value"].tolist() == [midpoint(2.5, 25, n) for n in (64, 128, 256, 512)]
    orders = table.orders()
    assert orders["order"][0] == pytest.approx(2, abs=0.01) and math.isnan(orders["expected"][0])


def test_an_order_is_positive_for_a_step_size_too_and_ignores_a_plateau():
    def stepped(t, df, h):
        return pvbench.pvalue(t, df) * (1 + h**3 + 1e-9)

    table = pvbench.sweep(stepped, {"h": np.geomspace(0.5, 1e-5, 20)}, t=2, df=5)
    assert table.orders()["order"][0] == pytest.approx(3, abs=0.01)


def test_an_lgammas_error_is_absolute_even_where_its_value_is_near_zero():
    z = [0.7, 1, 1.0004, 2, 12.5, 1e4]
    table = pvbench.measure(["nr6", "lanczos", math.lgamma], z=z)
    assert "t" not in table and table["z"][:6].tolist() == z and set(table["status"]) == {"ok"}
    with mpmath.workdps(60):
        expected = [v - mpmath.loggamma(x) for v, x in zip(table["value"], z * 3, strict=True)]
    assert table["error"] == pytest.approx(np.array(expected, float), rel=1e-9, abs=1e-40)


def test_an_lgamma_is_swept_at_the_z_of_the_sets():
    table = pvbench.sweep("lanczos", {"g": [5, 7, 9], "n": range(5, 14)})
    assert (2 * table["z"][:8] == pvbench.measure("hill")["df"]).all() and table.rows == 3 * 9 * 8
    assert {"nr6", "nr3"} <= {text.get_text() for text in table.plot().axes[0].texts}


def test_a_part_and_its_own_parameter_are_swept_together():
    table = pvbench.sweep("lentz", {"lgamma": ["lanczos"], "lgamma.g": [5, 7]}, t=2, df=9)
    assert table["lgamma"].tolist() == ["lanczos"] * 2
    assert table["value"][0] == pvbench.method("lentz:lgamma=lanczos,lgamma.g=5")(2, 9)


def test_each_precision_rounds_the_inputs_and_has_its_own_digits_and_ulps():
    names = ["float32", "float64", "float80", "float128", 200]
    table = pvbench.sweep("lentz:tol=1e-50", {"precision": names}, t=2.1, df=2)
    assert table["t"].tolist() == [float(np.float32(2.1)), *[2.1] * 4]
    assert table["truth"][0] == float(at_two_df(table["t"][0]))
    assert (table["digits"] > [5, 14, 17, 32, 48]).all() and (table["ulps"][:4] < 50).all()
    assert table["value"][3] == table["truth"][3] and table["error"][3] != 0


def test_simpsons_order_on_set_4_approaches_half_of_df_in_float128():
    table = pvbench.sweep("simpson", {"panels": [4096, 8192]}, sets=[4], precision="float128")
    orders = table.orders()
    assert orders["order"][0] == pytest.approx(3.39, abs=0.005)
    assert orders["expected"][0] == table["df"][0] / 2 and table.parameters == ["panels"]


def test_a_plugins_own_parameter_named_precision_is_still_its_own():
    @dataclass(frozen=True)
    class Rounding(Method):
        name = "rounding"
        precision: int = parameter(3, minimum=1, sweep=(2, 4))

        def tail(self, t, df):
            return round(pvbench.pvalue(t, df), self.precision)

    assert pvbench.sweep(Rounding(), "precision", t=2, df=2)["value"].tolist() == [0.18, 0.1835]


@pytest.mark.parametrize(
    "convert",
    [
        lambda p: p,
        lambda p: gmpy2.mpfr(str(p), 270),
        lambda p: Decimal(str(p), Context(80)),
        lambda p: Fraction(str(p)),
    ],
)
def test_a_wide_answer_is_not_rounded_first(convert):
    def function(t, df):
        with mpmath.workdps(80):
            return convert(at_two_df(float(t)) * (1 + mpmath.mpf("1e-60")))

    table = pvbench.measure(function, t=1.5, df=2)
    assert table["error"][0] == pytest.approx(1e-60, rel=1e-6, abs=0)
    assert table["digits"][0] == pytest.approx(60, abs=1e-6)


@pytest.mark.skipif(np.finfo(np.longdouble).nmant < 63, reason="long double is a double here")
def test_an_array_of_long_doubles_is_not_rounded_first():
    def function(t, df):
        return 1 - np.longdouble(t) / np.sqrt(2 + np.longdouble(t) ** 2)

    assert (pvbench.measure(function, t=[0.3, 0.5], df=2)["digits"] > 18).all()


@pytest.mark.parametrize("t_range", [(-5, 5), (-5, 4), (-1, 9)])
def test_a_range_with_both_signs_is_sampled_on_both(t_range):
    def forgets_abs(t, df):
        return 2 * pvbench.pvalue(t, df, alternative="greater")

    table = pvbench.measure(forgets_abs, t_range=t_range, df_range=(3, 30))
    assert t_range[0] <= table["t"].min() < 0 < table["t"].max() <= t_range[1]
    assert table["digits"].min() == 0 and table["digits"].max() > 14


def test_a_point_where_the_truth_underflows_has_no_digits_unless_the_answer_is_wrong():
    table = pvbench.measure(["normal", lambda t, df: 1e-20], t=[100, 2, math.inf], df=1e4)
    assert table["status"][:4].tolist() == ["truth underflows", "ok", "ok", "ok"]
    assert math.isnan(table["digits"][0]) and table["digits"][2:4].tolist() == [16, 0]
    summary = table.summary()
    assert summary["worst"][0] == abs(table["error"][1]) and summary["failures"][0] == 0
    # The same p is far from underflow in float128, and the normal shortcut is far off.
    assert pvbench.measure("normal", t=100, df=1e4, precision="float128")["digits"][0] < 1e-9


def test_a_summary_counts_failures_and_does_not_hide_them():
    table = pvbench.sweep("simpson", {"panels": [4, 64]}, t=2.5, df=[1, 3, 10, 30, 100])
    summary = table.summary()
    assert list(summary) == ["method", "panels", "worst", "median", "failures"]
    assert summary["failures"].tolist() == [1, 1] and (summary["worst"] == math.inf).all()
    assert summary["median"][1] == np.sort(abs(table["error"][6:]))[2]


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_the_parts_sum_to_the_error(precision):
    table = pvbench.measure(["lentz", "hill"], t=2.5, df=[3, 1e4], split=True, precision=precision)
    assert sum(table[name] for name in PARTS) == pytest.approx(table["error"], rel=1e-9, abs=0)


def test_a_method_that_cannot_be_split_says_why():
    with pytest.warns(UserWarning, match="precise"):
        assert np.isnan(pvbench.measure("precise", t=2, df=3, split=True)["error.rounding"]).all()


def test_each_method_sweeps_its_first_parameter_for_a_work_precision_diagram():
    table = pvbench.sweep(["as63", "tanh-sinh", "precise", "scipy"], t=2.5, df=25, timed=True)
    assert table.parameters == ["tol", "level"] and (table["seconds"] > 0).all()
    assert np.isnan(table["tol"][table["method"] != "as63"]).all()
    (axes,) = table.plot(x="seconds").axes
    assert [line.get_label() for line in axes.lines] == table.methods
    assert (axes.lines[0].get_xdata() == table["seconds"][table["method"] == "as63"]).all()


def test_workers_and_executors_give_the_same_table():
    arguments = ["lentz", "as63"], {"tol": [1e-4, 1e-20]}
    alone = pvbench.sweep(*arguments, precision="float80", split=True).to_csv()
    assert pvbench.sweep(*arguments, precision="float80", split=True, workers=2).to_csv() == alone
    with ThreadPoolExecutor(2) as executor:
        shared = pvbench.sweep(*arguments, precision="float80", split=True, executor=executor)
    assert shared.to_csv() == alone


def test_any_rows_come_back_from_pandas_or_csv_and_still_plot(tmp_path):
    table = pvbench.sweep("simpson", {"panels": [4, 16, 64, 256]}, t=2.5, df=[3, 30, 300])
    table.to_csv(path := tmp_path / "errors.csv")
    assert pvbench.Table(path).to_csv() == table.to_csv()
    frame = pandas.read_csv(path)
    for source in (table, frame[frame.df < 100], frame.iloc[::-1], frame.drop(columns="point")):
        (axes,) = (again := pvbench.Table(source)).plot().axes
        assert again.parameters == ["panels"] and axes.get_xlabel() == "panels"
        assert {"df = 3", "default, 2,000", "order 4"} <= {one.get_label() for one in axes.lines}
        assert sorted(again.orders()["expected"])[:2] == [1.5, 4]
    assert repr(pvbench.Table()) == "Table()"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pvbench.measure("lentz", precision="half"), "float32, float64"),
        (lambda: pvbench.measure("precise", precision="float32"), "precise"),
        (lambda: pvbench.measure("scipy", precision=100), "scipy"),
        (lambda: pvbench.measure(midpoint, precision="float128"), "midpoint"),
        (lambda: pvbench.measure("lentz", t=1, df=1e-60, precision="float32"), "df = 1e-60"),
        (lambda: pvbench.measure("nr6", z=[1, -2]), "greater than 0"),
        (lambda: pvbench.measure("nr6", t=1, df=2), "give z"),
        (lambda: pvbench.measure(["nr6", "as63"]), "as63:lgamma=nr6"),
        (lambda: pvbench.measure("as63", sets=[9]), "from 1 to 8"),
        (lambda: pvbench.measure("scipy", split=True), "scipy"),
        (lambda: pvbench.sweep(midpoint, {"m": [1]}), "'m'"),
        (lambda: pvbench.sweep(midpoint, {"t": [1]}), "'t'"),
        (lambda: pvbench.sweep(midpoint, "n"), "give some"),
        (lambda: pvbench.sweep(midpoint), "give its values"),
        (lambda: pvbench.measure("as63").plot(x="seconds"), "timed=True"),
        (lambda: pvbench.measure("as63").plot(y="error.lgamma"), "split=True"),
        (lambda: pvbench.measure("as63").plot(y="status"), "numbers"),
        (lambda: pvbench.measure("as63").orders(), "sweep one parameter"),
        (lambda: pvbench.Table().plot(), "no rows"),
    ],
)
def test_a_mistake_gets_advice(call, message):
    with pytest.raises(pvbench.InputError, match=re.escape(message)):
        call()


def test_the_command_has_each_study(cli, tmp_path):
    (file := tmp_path / "mine.py").write_text("def rule(t, df, n=1):\n    return 0.5 / n\n")
    csv, png = tmp_path / "out.csv", tmp_path / "out.png"

    def table(*arguments):
        run = cli("sweep", *arguments, "--out", csv, "--out", png)
        assert run.code == 0, run.err
        return pvbench.Table(csv)

    swept = table(f"{file}:rule", "--over", "n=2,4", "--set", "4", "--workers", 2)
    assert swept["value"].tolist() == [0.25, 0.125] and swept["point"][0] == "set 4"
    assert table("nr6", "math:lgamma", "--z", "0.5,10")["z"].tolist() == [0.5, 10] * 2
    assert table("lentz", "--precision", "float32", "--split", "--set", "1,2")["digits"].max() < 9
    assert table("as63", "lentz", "--set", 1, "--timed", "--plot-x", "seconds").rows > 20
    run = cli("sweep", "as63", "--plot-x", "seconds", "--out", png)
    assert run.code == 2 and "--timed" in run.err
