import inspect
import random
import re
import runpy
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import pvbench
from pvbench.methods.tails import portable_source
from pvbench.reference.regions import REGIONS, Points, box
from pvbench.reports.export.accuracy import FUNCTIONS
from pvbench.reports.export.languages import LANGUAGES, C
from pvbench.reports.export.source import exported
from pvbench.reports.export.translate import Translation

PORTABLE, LOOSE = pvbench.method("portable"), pvbench.method("portable:tol=1e-8")
SNAKE = ["t_pvalue", "t_log_pvalue", "t_critical_value", "welch_pvalue"]
CAMEL = ["tPvalue", "tLogPvalue", "tCriticalValue", "welchPvalue"]
NAMES = {"java": CAMEL, "javascript": CAMEL, "go": [name[0].upper() + name[1:] for name in CAMEL]}


def loaded(method, folder):
    (folder / "exported.py").write_text(exported(method, "python"))
    return runpy.run_path(folder / "exported.py")


@pytest.mark.parametrize("lang", LANGUAGES)
def test_a_file_is_short_and_keeps_the_source_s_comments(cli, lang):
    run = cli("export", "--lang", lang)
    assert (run.code, run.err) == (0, "") and run.out.isascii()
    assert run.out.count("\n") < 200 and exported(PORTABLE, lang, driver=True).count("\n") < 200
    assert f": pvbench export portable --lang {lang}\n" in run.out and "MIT-0" in run.out
    assert all(f" {name}(" in run.out for name in NAMES.get(lang, SNAKE))
    comments = re.findall(r"^ +# (.*)", inspect.getsource(portable_source), re.MULTILINE)
    assert comments and all(comment in run.out for comment in comments)
    assert "meter" not in run.out and "of these numbers" not in run.out


@pytest.mark.parametrize("method", [PORTABLE, LOOSE], ids=lambda method: method.spec)
def test_the_exported_python_has_the_bits_of_the_method(method, tmp_path):
    t_pvalue = loaded(method, tmp_path)["t_pvalue"]
    points = Points.joined(region.sample(100) for region in REGIONS.values())
    assert [t_pvalue(*pair) for pair in points.pairs()] == method(points.t, points.df).tolist()


@pytest.mark.parametrize("method", [PORTABLE, LOOSE], ids=lambda method: method.spec)
def test_the_header_s_digits_hold_on_points_that_it_never_saw(method, tmp_path):
    module, text = loaded(method, tmp_path), exported(method, "python")
    hardest = [box((0.3, 0.4), (0.1, 0.12)), box((1.8, 2.2), (3, 1e3)), box((30, 37), (1e4, 1e9))]
    points = Points.joined(region.sample(200, seed=99) for region in hardest)
    p = pvbench.pvalue(points.t, points.df)
    for name, first, truth in (
        ("t_pvalue", points.t, p),
        ("t_log_pvalue", points.t, pvbench.log_pvalue(points.t, points.df)),
        ("t_critical_value", p, pvbench.critical_value(p, points.df)),
    ):
        values = list(map(module[name], first.tolist(), points.df.tolist()))
        digits = int(re.search(rf"{name} +(\d+) digits", text)[1])
        # The claim must be true, and not idly modest.
        assert digits < -np.log10(abs(values / truth - 1).max()) < digits + 2


@pytest.mark.parametrize(
    "kind",
    [np.uint8, np.int8, np.uint64, np.int64, np.float16, np.float32, np.longdouble, Decimal],
)
def test_the_exported_python_computes_in_doubles_whatever_it_is_given(kind, tmp_path):
    module = loaded(PORTABLE, tmp_path)
    welch = pvbench.ttest_from_stats(20, 100, 127, 120, 90, 12).pvalue
    for name, arguments, truth in (
        ("t_pvalue", [2, 20], pvbench.pvalue(2, 20)),
        ("t_log_pvalue", [100, 127], pvbench.log_pvalue(100, 127)),
        ("t_critical_value", [0.125, 20], pvbench.critical_value(0.125, 20)),
        ("welch_pvalue", [20, 100, 127, 120, 90, 12], welch),
    ):
        narrow = [kind(one) if kind(one) == one else one for one in arguments]
        found = module[name](*narrow)
        assert type(found) is float and found == pytest.approx(truth, rel=1e-13, abs=0)


def test_the_loosest_tolerance_still_never_raises():
    generator = random.Random(1)
    for _ in range(2000):
        t, df, alpha = (
            10 ** generator.uniform(-2, 2),
            10 ** generator.uniform(-3, 3),
            generator.random(),
        )
        assert 0 <= FUNCTIONS["two-sided"](t, df, [1e-2, 0]) <= 1
        assert FUNCTIONS["critical-value"](alpha, df, [1e-2, 0]) > 0


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a - (b - a) - b", "a - (b - a) - b"),
        ("a * (b * a) / (a / b)", "a * (b * a) / (a / b)"),
        ("times(a + b, over(a, b))", "(a + b) * (a / b)"),
        ("-(-a) - 1 / 3", "-(-a) - 1.0 / 3"),
    ],
)
def test_operations_keep_their_order_and_stay_in_doubles(source, expected):
    code = Translation(f'def f(a, b):\n    "A sum."\n    return {source}', C, {}).code()
    assert f"return {expected};" in code


@pytest.mark.parametrize(
    "statement",
    ["a = a**2", "a = sin(a)", "a, b = b, a", "a = 1 if b else 2", "if a: a = 1\n    else: a = 2"],
)
def test_what_has_no_form_is_refused(statement):
    with pytest.raises(NotImplementedError, match="cannot translate"):
        Translation(f'def f(a, b):\n    "A sum."\n    {statement}', C, {}).code()


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("lentz --lang go", "`pvbench export portable --lang go`"),
        ("one-minus-cdf:method=portable --lang c", "one-minus-cdf"),
        ("portable:tol=1 --lang c", "1e-20 to 0.01"),
        ("--lang postgres", "Did you mean 'postgresql'?"),
    ],
)
def test_refusals(cli, arguments, advice):
    run = cli("export", *arguments.split())
    assert (run.code, run.out) == (2, "") and advice in run.err


def test_out_replaces_only_an_earlier_export(cli, tmp_path):
    out = tmp_path / "new" / "t.c"
    assert cli("export", "--lang", "c", "--driver", "--out", out) == (0, "", "")
    assert cli("export", "--lang", "c", "--out", out).code == 0
    assert out.read_text() == exported(PORTABLE, "c")
    out.write_text("int mine;")
    for taken in (out, tmp_path):
        assert cli("export", "--lang", "c", "--out", taken).code == 2
    assert out.read_text() == "int mine;"


def test_a_file_s_name_enters_it_only_where_that_is_safe():
    assert "public final class Stats " in exported(PORTABLE, "java", out=Path("src/Stats.java"))
    for name in ("Math.java", "t-test.java", "class.java"):
        assert "\nfinal class StudentT " in exported(PORTABLE, "java", out=Path(name))
    for name in ("a\nb.c", "$(id).c", "-o.c", "program"):
        assert exported(PORTABLE, "c", True, Path(name)) == exported(PORTABLE, "c", True)


def test_choose_prints_a_command_that_works(cli):
    ranges = ["--t-range", 0, 40, "--df-range", 1, 1e7, "--method", "portable"]
    run = cli("choose", "--rtol", 1e-9, *ranges, "--method", "precise")
    command = re.search(r"^  pvbench (export portable:tol=\S+ .*)", run.out, re.MULTILINE)[1]
    assert run.code == 0 and f"pvbench {command}\n" in cli(*command.split()).out
    found = cli("choose", "--rtol", 1e-15, *ranges, "--method", "precise", "--json").json
    assert [one["exportable"] for one in found["candidates"] + found["rejected"]] == [False, True]
    run = cli("choose", "--rtol", 1e-15, *ranges)
    assert run.code == 1 and "pvbench export portable --lang" in run.out
    assert "--method portable" in cli("choose", "--rtol", 1e-3, "--method", "lentz").out
