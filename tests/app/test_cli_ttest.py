import sys

import pytest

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
        out = cli("ttest", "-").out
    assert "column 2 (len) by column 1 (supp): [red]VC, then OJ" in out
    assert "(0 and 1 dropped)" in out and "Left out 1 row" in out and "[red]VC − OJ" in out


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
    assert float(found["compare"]["exact"]) == pytest.approx(found["pvalue"], rel=1e-15)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_one_value_in_a_group_and_a_warning(cli):
    assert "n = 3 and 1" in cli("ttest", "--x", "1,2,4", "--y", "7", "--equal-var").out
    run = cli("ttest", "--x", "0.3,0.3,0.30000000000000004")
    assert run.code == 0 and run.err.count("last bits") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv: No such file"),
        (["--x", "1,two"], "item 2, 'two'"),
        (["--x", "1,1,1"], "constant"),
        (["--y", "1,2"], "one way"),
        (["--x", "1,2", "--stats", 1, 2, 3], "one way"),
        (["--stats", 1, 2], "MEAN SD N"),
        (["--stats", 1, -2, 5], "sd1 must not be negative"),
        (["--x", "1,2", "--column", "a"], "only from a FILE"),
        (["--x", "1,2", "--method", "precice"], "Did you mean 'precise'"),
        (["--x", "1,2", "--plot", "data.csv"], ".png"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, message):
    run = cli("ttest", *arguments)
    assert run.code == 2 and message in run.err and not run.out
