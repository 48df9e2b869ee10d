import json

import pytest
from support import ROOT, python

import pvbench

EXAMPLE = ROOT / "examples" / "plugin.py"
HEAD = "from dataclasses import dataclass\nimport math\nfrom pvbench.methods import *\n"


@pytest.mark.parametrize(
    "spec",
    [
        "simpson",
        "simpson:panels=128,lgamma=nr6",
        "as63:tol=1e-12,lgamma=lanczos,lgamma.g=9.5,lgamma.n=11",
        "one-minus-cdf:method=as63,method.lgamma=stirling,method.lgamma.terms=3",
        "one-minus-cdf:method.tol=0.001",
    ],
)
def test_a_spec_reads_back(spec):
    assert pvbench.method(spec).spec == spec


def test_one_method_has_one_spec():
    assert pvbench.method(" simpson : lgamma=libm, panels=2e3").spec == "simpson"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("simson", "Did you mean 'simpson'"),
        ("simpson:panel=3", "Did you mean 'panels'"),
        ("as63:lgamma=lancos", "Did you mean 'lanczos'"),
        ("as63:lgamma.g=3", "unknown libm parameter 'g'"),
        ("as63:tol.x=3", "unknown as63 parameter 'tol.x'"),
        ("simpson:panels=1e12", r"from 1 to 1e\+07, not 1000000000000"),
        ("simpson:panels=2.5", "whole number"),
        ("simpson:panels=many", "not 'many'"),
        ("as63:tol=nan", "tol must be"),
        ("as63:tol", "key=value"),
        ("as63:tol=0.1,tol=0.2", "twice"),
    ],
)
def test_a_bad_spec_names_its_fault(spec, message):
    with pytest.raises(ValueError, match=message):
        pvbench.method(spec)


def test_the_example_plugin_gets_rows_figures_and_explanations(cli, tmp_path):
    listing = cli("methods", "--plugin", EXAMPLE).out
    assert all(word in listing for word in ("wallace", "offset=0.5", "midpoint", "python"))
    chosen = "--method", "wallace", "--method", "midpoint"
    assert cli("report", "--quick", "--plugin", EXAMPLE, *chosen, "--out", tmp_path).code == 0
    specs = {
        entry["spec"] for entry in json.loads((tmp_path / "results.json").read_text())["entries"]
    }
    assert {"wallace:offset=0.25", "midpoint:panels=8", "midpoint:lgamma=python"} <= specs
    figures = {file.stem for file in (tmp_path / "figures").iterdir()}
    assert {"sweep-wallace-offset", "sweep-midpoint-panels", "map-wallace"} <= figures
    explanations = (tmp_path / "index.html").read_text().partition("The step that causes")[2]
    assert "<th>midpoint</th>" in explanations
    explain = "explain", "--plugin", EXAMPLE, "--set", 1, "--json"
    assert cli(*explain, "midpoint").json["largest"] == "truncation"
    plain = cli(*explain, "wallace").json
    assert plain["parts"]["rounding"] is None and "could not be separated" in plain["note"]


def test_a_plugin_that_goes_through_a_double_is_not_split(cli, tmp_path):
    source = EXAMPLE.read_text().replace("/ exp(log_beta)", "/ math.exp(log_beta)")
    (plugin := tmp_path / "leaky.py").write_text(source)
    found = cli("explain", "midpoint", "--plugin", plugin, "--set", 1, "--json").json
    assert found["parts"]["truncation"] is None and "to a double" in found["note"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def f(:", "SyntaxError"),
        ("1 / 0", "ZeroDivisionError: division by zero (broken.py, line 4)"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "defines no subclass"),
        ("class A(Method):\n name = 'a'", "@dataclass"),
        ("@dataclass(frozen=True)\nclass A(Method):\n name = 'a'", "defines neither"),
        ("@dataclass(frozen=True)\nclass A(Method):\n name = '<b>'", "may hold only"),
        (
            "@dataclass(frozen=True)\nclass A(Method):\n name = 'as63'\n"
            " def tail(s, t, df): return 1",
            "already a method named 'as63'",
        ),
    ],
)
def test_a_broken_plugin_is_named_with_its_error(cli, tmp_path, source, message):
    (plugin := tmp_path / "broken.py").write_text(HEAD + source)
    run = cli("methods", "--plugin", plugin)
    assert run.code == 2 and "broken.py" in run.err and message in run.err


def test_entry_points(tmp_path):
    (tmp_path / "mine.py").write_text(EXAMPLE.read_text())
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[pvbench.methods]\nmine = mine:Wallace\n")
    assert "wallace" in python("-m", "pvbench", "methods", PYTHONPATH=tmp_path).stdout
    (tmp_path / "mine.py").write_text("import absent_module")
    run = python("-m", "pvbench", "methods", PYTHONPATH=tmp_path)
    assert run.returncode == 2 and "plugin mine" in run.stderr and "absent_module" in run.stderr


def test_a_bug_in_one_of_our_methods_is_not_shown_as_bad_input(monkeypatch):
    monkeypatch.setattr(type(pvbench.method("lentz")), "incomplete_beta", lambda *_: [][0])
    with pytest.raises(IndexError):
        pvbench.measure("lentz", t=2.0, df=5.0)
