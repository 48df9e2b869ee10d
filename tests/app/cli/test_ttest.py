import re
import sys

import pytest
from support import python

import pvbench

SET_5 = "--x", "3,4,1,2.1", "--y", "490.2,340,433.9"


def test_json_has_the_results_fields(cli):
    found = cli("ttest", *SET_5, "--alternative", "less", "--json").json
    result = pvbench.ttest([3, 4, 1, 2.1], [490.2, 340, 433.9], alternative="less")
    for key in ("statistic", "df", "pvalue", "log_pvalue", "estimate", "stderr"):
        assert found[key] == getattr(result, key)
    assert (found["ci"], found["n"], found["dropped"]) == (["-inf", result.ci.high], [4, 3], [0, 0])
    assert found["groups"][0]["sd"] == pytest.approx(1.278997, abs=5e-7)


def test_summaries_with_negative_means(cli):
    found = cli(
        "ttest", "--stats", -11, 1.5, 24, "--stats", -12, 2, 24, "--equal-var", "--json"
    ).json
    assert found["pvalue"] == pytest.approx(0.05611913637, abs=5e-12)


def test_standard_input_and_what_was_taken(cli, monkeypatch, tmp_path):
    text = b"supp,len\n[red]VC,1\n[red]VC,2\nOJ,4\nOJ,NA\nOJ,7\n,9\n"
    (file := tmp_path / "input").write_bytes(text)
    with open(file) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        found = cli("ttest", "-", "--json").json
    assert [group["name"] for group in found["groups"]] == ["[red]VC", "OJ"]
    assert (found["n"], found["dropped"]) == ([2, 2], [0, 1]) and "row 7" in found["notes"][-1]
    assert "[red]VC − OJ" in cli("ttest", file).out


def test_a_p_that_underflows_is_printed_from_its_log(cli):
    # ln p is −1269.306568283614, which makes p = 10^−551.25283845.
    out = cli("ttest", "--stats", 85, 1385**0.5, 1385, "--alternative", "greater").out
    assert "p = 5.5867" in out and "e-552" in out


@pytest.mark.parametrize("data", [SET_5, ("--stats", 12, 2, 24, "--stats", 11, 1.5, 24)])
def test_compare_and_plot(cli, tmp_path, data):
    plot = tmp_path / "plot.png"
    found = cli(
        "ttest", *data, "--alternative", "greater", "--compare", "--plot", plot, "--json"
    ).json
    digits = {row["spec"]: row["digits"] for row in found["compare"]["methods"]}
    assert digits["precise"] > 15 > 3 > digits["normal"]
    assert float(found["compare"]["exact"]) == pytest.approx(found["pvalue"], rel=1e-15, abs=0)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_one_value_in_a_group_and_a_warning(cli):
    assert "nan" not in cli("ttest", "--x", "1,2,4", "--y", "7", "--equal-var").out
    assert cli("ttest", "--x", "1,2,4", "--y", "7", "--equal-var", "--json").json["n"] == [3, 1]
    run = cli("ttest", "--x", "0.3,0.3,0.30000000000000004")
    assert run.code == 0 and run.err.count("last bits") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv: No such file"),
        (["--x", "1,two"], "item 2, 'two'"),
        (["--x", "1,1,1"], "constant"),
        (["--y", "1,2"], "--stats"),
        (["--x", "1,2", "--stats", 1, 2, 3], "--stats"),
        (["--stats", 1, 2], "MEAN SD N"),
        (["--stats", 1, -2, 5], "sd1"),
        (["--x", "1,2", "--column", "a"], "FILE"),
        (["--x", "1,2", "--method", "precice"], "Did you mean 'precise'"),
        (["--x", "1,2", "--plot", "data.csv"], ".png"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, message):
    run = cli("ttest", *arguments)
    assert run.code == 2 and message in run.err and not run.out


def test_integers_that_a_double_would_round(cli, tmp_path):
    base = 1_700_000_000_000_000_000
    x = [base + k for k in (10000, 20000, 40000, 70000)]
    y = [base + k for k in (30000, 50000, 90000, 100000)]
    rows = [f"{a},{b}" for a, b in zip(x, y, strict=True)]
    (wide := tmp_path / "wide.csv").write_text("\n".join(["x,y", f"NA,{base}", *rows]))
    rows = [f"{i},{g},{v}" for g, own in (("x", x), ("y", y)) for i, v in enumerate(own)]
    (long := tmp_path / "long.csv").write_text("\n".join(["id,g,v", *rows, f"9,y,{base}"]))
    typed = "--x", ",".join(map(str, x)), "--y", ",".join(map(str, y))
    for data in (typed, [wide], [long, "--pair-by", "id"]):
        extras = "--compare", "--variances", "--plot", tmp_path / "plot.png"
        found = cli("ttest", *data, "--paired", "--json", *extras * (data is typed)).json
        assert found["pvalue"] == pytest.approx(0.014073251011506865, rel=1e-15, abs=0)
        assert found["groups"][0]["sd"] == pytest.approx(7e8**0.5, rel=1e-15, abs=0)


def test_rs_spelling_and_a_sum_of_weights(cli):
    flags = "--stats", 3, 1, 1.5, "--stats", 1, 2, 7.25, "--compare", "--variances"
    found = cli("ttest", *flags, "--alternative", "two.sided", "--json").json
    assert (found["n"], found["alternative"]) == ([1.5, 7.25], "two-sided")
    assert float(found["compare"]["exact"]) == pytest.approx(found["pvalue"], rel=1e-14, abs=0)
    assert found["groups"][0]["stderr"] == pytest.approx(1.5**-0.5, rel=1e-15, abs=0)
    assert "1.5" in cli("ttest", *flags, "--equal-var").out


def test_a_small_file_needs_no_compiler_and_no_workbook_library(tmp_path):
    (file := tmp_path / "data.csv").write_text("a,b\n1,2\n3,5\n4,9\n")
    run = python("-X", "importtime", "-m", "pvbench", "ttest", file, PVBENCH_COMPILE="auto")
    assert "n = 3 and 3" in run.stdout
    assert not re.search(r"\| +(numba|matplotlib|python_calamine)$", run.stderr, re.M)
