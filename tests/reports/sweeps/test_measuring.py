import csv
import io
import math
import pickle
import re
from fractions import Fraction

import matplotlib
import mpmath
import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure

import pvbench
from pvbench.reference.r_sets import r_sets

COLUMNS = ["point", "t", "df", "value", "truth", "error", "ulps", "digits", "work", "status"]


def at_two_df(t):
    """The closed form, to 60 digits."""
    with mpmath.workdps(60):
        return 1 - abs(mpmath.mpf(t)) / mpmath.sqrt(2 + mpmath.mpf(t) ** 2)


def normal(t, df):
    return math.erfc(abs(t) / math.sqrt(2))


def test_the_error_is_signed_and_against_the_unrounded_truth():
    table = pvbench.measure(["precise", "scipy", "lentz:lgamma=nr6", normal], t=[-1.5, 7], df=2)
    assert list(table) == ["method", *COLUMNS]
    assert table["method"][::2].tolist() == ["precise", "scipy", "lentz:lgamma=nr6", "normal"]
    for t, value, truth, error in zip(
        *(table[k] for k in ("t", "value", "truth", "error")), strict=True
    ):
        with mpmath.workdps(60):
            exact = at_two_df(t)
            assert truth == float(exact)
            assert error == pytest.approx(float(mpmath.mpf(value) / exact - 1), rel=1e-9, abs=0)
    # Dividing the two doubles would give 0.
    assert table["value"][0] == table["truth"][0] and table["error"][0] != 0
    assert set(table["status"]) == {"ok"} and table["digits"][-1] < 1


def test_a_failure_is_a_row():
    def picky(t, df):
        return 1 / (float(df) - 3)

    table = pvbench.measure(["simpson", picky, lambda t, df: 0.5, lambda t, df: 2], t=2, df=[1, 3])
    assert table["status"].tolist()[:4] == [
        "not finite",
        "ok",
        "out of range",
        "ZeroDivisionError: float division by zero",
    ]
    assert (table["ulps"][0], table["digits"][0]) == (math.inf, 0)
    assert len(set(table["method"])) == 4


def test_every_way_to_give_points():
    sets = pvbench.measure("as63")
    assert sets["point"].tolist() == [f"set {n}" for n in range(1, 9)]
    own = pvbench.measure("as63", data=r_sets()[4].doubles())
    assert (own["t"][0], own["error"][0]) == (sets["t"][4], sets["error"][4])
    assert pvbench.measure("as63", t=[[1], [2]], df=[3, 4, 5]).rows == 6
    one, two = (pvbench.measure("hill", region="practical", points=9, seed=s) for s in (1, 2))
    assert one.rows == 9 and not set(one["t"]) & set(two["t"])
    for low, high in ((0, 4), (-9, -2), (-5, 2), (3, 3)):
        table = pvbench.measure("hill", t_range=(low, high), df_range=(2.5, 7))
        assert table.rows == 200 and low <= table["t"].min() <= table["t"].max() <= high
        assert 2.5 <= table["df"].min() < table["df"].max() <= 7


def test_a_sweep_has_a_row_for_each_setting_and_point():
    table = pvbench.sweep("simpson", "panels", t=2.5, df=[3, 30, 300])
    assert list(table) == ["method", "panels", *COLUMNS]
    assert table["panels"][::3].tolist() == [2**k for k in range(1, 17)]
    assert (table["work"] == 2 * table["panels"] + 1).all() and set(table["method"]) == {"simpson"}
    # Simpson's rule is of order 4 where its integrand is smooth.
    errors = table["error"][(table["df"] == 30) & np.isin(table["panels"], (64, 128))]
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.01, abs=0)
    grid = pvbench.sweep("as63:lgamma=lanczos", {"lgamma.g": [5, 7], "lgamma.n": range(5, 12)})
    row = (grid["lgamma.g"] == 5) & (grid["lgamma.n"] == 7)
    direct = pvbench.method("as63:lgamma=lanczos,lgamma.g=5,lgamma.n=7")(
        grid["t"][:8], grid["df"][:8]
    )
    assert grid.rows == 2 * 7 * 8 and (grid["value"][row] == direct).all()


def test_parts_and_awkward_names_can_be_swept():
    assert {"libm", "nr3"} <= set(pvbench.sweep("lentz", "lgamma", t=2, df=5)["lgamma"])
    table = pvbench.sweep("mpmath", {"digits": [3, 20]}, t=2, df=5)
    assert table["mpmath.digits"].tolist() == [3, 20] and table["digits"][0] < 8


def test_keywords_for_a_method():
    assert pvbench.method("simpson:panels=3", panels=np.int64(8)).spec == "simpson:panels=8"
    wanted = pvbench.method("as63:lgamma=lanczos,lgamma.g=9")
    assert pvbench.method("as63", lgamma="lanczos:g=9") == wanted
    assert pvbench.method("as63", lgamma="lanczos", **{"lgamma.g": 9}) == wanted
    assert pvbench.method("as63", lgamma=wanted.lgamma) == wanted
    assert pvbench.method("one-minus-cdf", method="as63").spec == "one-minus-cdf:method=as63"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pvbench.measure("scipi"), "Did you mean 'scipy'"),
        (lambda: pvbench.measure([]), "nothing to measure"),
        (lambda: pvbench.measure(3), "cannot measure 3"),
        (lambda: pvbench.measure("as63", t=1), "go together"),
        (lambda: pvbench.measure("as63", t=1, df=0), "greater than 0"),
        (lambda: pvbench.measure("as63", t=math.nan, df=1), "no NaN"),
        (lambda: pvbench.measure("as63", t=[1, 2], df=[1, 2, 3]), "as a column"),
        (lambda: pvbench.measure("as63", t=1, df=1, region="everyday"), "one way only"),
        (lambda: pvbench.measure("as63", points=5), "region or ranges"),
        (lambda: pvbench.measure("as63", region="everyday", points=10**9), "from 1 to 1,000,000"),
        (lambda: pvbench.measure("as63", data=([1, 1], [2, 2])), "neither x nor y varies"),
        (lambda: pvbench.measure("as63", data=([1e200, 3e200], [2, 3])), "overflow"),
        (lambda: pvbench.measure("as63", data=[1, 2, 3]), "two samples"),
        (lambda: pvbench.sweep("simpson", "panel"), "Did you mean 'panels'"),
        (lambda: pvbench.sweep("simpson", {"panels": [0]}), "from 1 to"),
        (lambda: pvbench.sweep("simpson", {"panels": []}), "no values"),
        (lambda: pvbench.sweep("finite-series", "max_terms"), "declares no values"),
        (lambda: pvbench.sweep("scipy", "tol"), "no parameters"),
        (lambda: pvbench.sweep("simpson", {"panels": range(1, 10**12)}), "over 10,000 settings"),
        (lambda: pvbench.sweep("simpson", "panels", t=np.ones(10**5), df=3), "1,600,000 rows"),
        (lambda: pvbench.method("simpson", lgamma=3), "an lgamma"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(pvbench.InputError, match=re.escape(message)):
        call()


def test_a_table_goes_to_pandas_csv_and_a_notebook_whole(tmp_path):
    def hostile(t, df):
        return 0.5

    hostile.__name__ = "=<b>$x^$"
    table = pvbench.measure(["as63", hostile], region="everyday", points=40)
    assert pandas.DataFrame(table).shape == (80, 11)
    table.to_csv(tmp_path / "errors.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "errors.csv").read_text())))
    assert [Fraction(float(row["error"])) for row in rows] == [*map(Fraction, table["error"])]
    assert rows[-1]["method"] == "'=<b>$x^$"
    assert "&lt;b&gt;" in table._repr_html_() and "<b>" not in table._repr_html_()
    assert len(repr(table).splitlines()) == 23 and repr(table).endswith("80 rows in all")
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)
    assert table.plot()._repr_png_().startswith(b"\x89PNG")


def test_the_plot_fits_what_varies_and_changes_no_setting():
    before = dict(matplotlib.rcParams)
    table = pvbench.sweep("simpson", {"panels": [4, 64, 4096]}, t=2.5, df=[3, 30])
    (axes,) = table.plot().axes
    assert (axes.get_xlabel(), axes.get_xscale(), axes.get_yscale()) == ("panels", "log", "log")
    lines = {line.get_label(): line for line in axes.lines}
    assert (lines["df = 30"].get_ydata() == abs(table["error"][1::2])).all()
    assert lines["default, 2,000"].get_xdata()[0] == 2000
    (axes,) = pvbench.sweep("lentz", {"tol": [1e-3, 1e-9], "max_terms": [5, 50]}).plot().axes
    assert (axes.get_xlabel(), axes.get_ylabel(), len(axes.images)) == ("tol", "max_terms", 1)
    (axes,) = pvbench.measure(["hill", "normal"], t=2, df=[3, 30, 300]).plot().axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("df", "relative error")
    maps = pvbench.measure(["hill", "normal"], region="practical", points=30).plot().axes
    assert [(one.get_xlabel(), one.get_ylabel()) for one in maps] == [("df", "|t|")] * 2
    own = Figure().add_subplot()
    assert table.plot(ax=own) is own.figure and own.lines
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    "points",
    [
        {"t": 2, "df": 1},
        {"t": [0, math.inf], "df": 3},
        {"t": [[0], [1]], "df": [1, math.inf]},
        {"region": "huge-t", "points": 12},
    ],
)
def test_awkward_points_can_be_drawn(points):
    for table in (
        pvbench.measure("simpson", **points),
        pvbench.sweep("simpson", {"panels": [2, 4]}, **points),
    ):
        assert table.plot()._repr_png_()


def test_the_command_prints_and_writes_and_replaces_only_its_own_files(cli, tmp_path):
    files = [tmp_path / f"errors.{suffix}" for suffix in ("png", "svg", "pdf", "csv")]
    command = ["sweep", "simpson", "--over", "panels=8,16", "--t", "1,2.5", "--df", "3,30,300"]
    for _ in range(2):
        run = cli(*command, *(word for file in files for word in ("--out", file)))
        assert run.code == 0 and len(run.out.splitlines()) == 1 + 2 * 2 * 3
    assert [file.read_bytes()[:4] for file in files] == [b"\x89PNG", b"<?xm", b"%PDF", b"meth"]
    (mine := tmp_path / "mine.csv").write_text("a,b\n")
    assert cli(*command, "--out", mine).code == 2 and mine.read_text() == "a,b\n"
    assert "your data" in cli("sweep", "as63", "scipy", "--x", "1,2,4", "--y", "3,5,9").out
    three = ["--over", "tol", "--over", "max_terms", "--over", "lgamma", "--out", files[0]]
    for bad in (["--out", "x.txt"], ["--t", "1,a", "--df", "1"], ["--x", "1,2"], three):
        assert cli("sweep", "as63", *bad).code == 2
