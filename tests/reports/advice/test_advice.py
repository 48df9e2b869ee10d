import re

import pytest

import pvbench
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.settings import beyond
from pvbench.methods.parameters import Parameter


@pytest.mark.parametrize(
    ("arguments", "largest"),
    [
        ("as63:lgamma=nr6 --set 1", "lgamma"),
        ("simpson:panels=2000 --set 5", "truncation"),
        ("as63 --t 1e-6 --df 100", "argument"),
        ("lentz --set 4", "statistic"),
        ("one-minus-cdf --t -30 --df 12", "rounding"),
        ("normal --set 2", "truncation"),
        ("tanh-sinh:level=1 --set 7", "truncation"),
        ("gauss-legendre --t 2 --df 1e3", "lgamma"),
    ],
)
def test_explain_names_the_cause_and_its_parts_sum(cli, arguments, largest):
    found = cli("explain", *arguments.split(), "--json").json
    assert found["largest"] == largest
    assert sum(found["parts"].values()) == pytest.approx(found["total"], rel=1e-12, abs=0)
    assert f"largest part is {largest}" in cli("explain", *arguments.split()).out


def test_explain_on_a_failure_and_on_bad_input(cli):
    assert cli("explain", "simpson", "--set", 7, "--json").json["total"] == "inf"
    for arguments in (["--set", 9], ["--t", 1], ["--t", 1, "--df", 0], ["--set", 1, "--t", 1]):
        assert cli("explain", "as63", *arguments).code == 2


def test_what_choose_returns_holds_on_points_that_it_never_saw(cli):
    found = cli("choose", "--rtol", 1e-9, "--t-range", 0.2, 12, "--df-range", 1, 300, "--json").json
    specs = [candidate["spec"] for candidate in found["candidates"]]
    assert {"precise", "lentz", "as63", "gauss-legendre"} <= {spec.split(":")[0] for spec in specs}
    assert "lentz" not in specs  # a looser tol is enough
    seconds = [candidate["seconds"] for candidate in found["candidates"]]
    assert seconds == sorted(seconds)
    sample = ReferencePoints(
        pvbench.reference.regions.box((0.2, 12), (1, 300)).sample(3000, seed=99)
    )
    for spec in specs:
        assert sample.measure(pvbench.method(spec))[0].relative.max() <= 1e-9


def test_choose_looks_at_tiny_t_and_says_what_came_closest(cli):
    run = cli("choose", "--rtol", 1e-10, "--method", "lentz", "--method", "normal")
    assert run.code == 1 and re.search(r"closest is lentz: p\(t=\S+e-[78],", run.out)
    assert (
        cli("choose", "--rtol", 0).code == cli("choose", "--rtol", 0.1, "--t-range", 1, 2).code == 2
    )


@pytest.mark.parametrize(
    "arguments",
    [
        "portable --t 2 --df 10",
        "portable --t 30 --df 900",
        "precise --t 100 --df 1e3",
        "lentz --set 2",
    ],
)
def test_a_right_answer_gets_no_cure(cli, arguments):
    found = cli("explain", *arguments.split(), "--json").json
    assert found["right"] and found["cure"] is None
    assert "Cure" not in cli("explain", *arguments.split()).out


@pytest.mark.parametrize(
    ("spec", "t", "df", "start"),
    [
        ("simpson:panels=16", 2, 12, "Raise panels"),
        ("gauss-legendre:nodes=8", 2, 300, "Raise nodes"),
        ("tanh-sinh:level=1", 2, 5, "Raise level"),
        ("lentz:tol=1e-4", 7, 50, "Lower tol"),
        ("portable:tol=1e-4", 1, 50, "Lower tol"),
        ("mpmath:digits=5", 1, 50, "Raise digits"),
        ("as63:max_terms=5", 2, 1e3, "Raise max_terms"),
        ("finite-series:max_terms=5", 2, 1e3, "Raise max_terms"),
        ("one-minus-cdf:method.max_terms=2", 2, 9, "Raise method.max_terms"),
        ("as63:lgamma=nr6", 7, 50, "Change lgamma"),
        ("as63:lgamma=log-of-gamma", 3, 400, "Change lgamma"),
    ],
)
def test_a_cure_names_the_methods_own_parameter_and_works(cli, spec, t, df, start):
    cure = cli("explain", spec, "--t", t, "--df", df, "--json").json["cure"]
    advised, promised = re.search(r"`(\S+)` has (\d+) correct", cure).groups()
    before, after = pvbench.measure([spec, advised], t=t, df=df)["digits"]
    assert cure.startswith(start) and after >= int(promised) > before


def test_a_cure_says_when_the_point_is_not_the_methods(cli):
    for spec, df in (("hill", 2), ("simpson", 1.5), ("finite-series", 2.5)):
        assert "outside the domain" in cli("explain", spec, "--t", 9, "--df", df).out
    assert "outside the domain" not in cli("explain", "hill", "--t", 9, "--df", 2.5).out


def test_explain_takes_data(cli):
    x, y = "3,4,1,2.1", "490.2,340,433.9"  # set 5
    own, given = (
        cli("explain", "simpson", *flags, "--json").json
        for flags in (["--x", x, "--y", y], ["--set", 5])
    )
    assert own == given | {"set": None}
    offset = "--x", "1000000000.1,1000000000.2,1000000000.4", "--y", "1000000000.3,1000000000.9"
    assert cli("explain", "precise", *offset, "--json").json["largest"] == "statistic"
    for bad in (["--x", x], ["--x", x, "--y", "1"], ["--x", x, "--y", y, "--set", 1]):
        assert cli("explain", "as63", *bad).code == 2


def test_choose_goes_past_the_declared_values_and_the_cap(cli):
    run = cli(
        "choose", "--rtol", 1e-4, "--region", "practical", "--method", "gauss-legendre", "--json"
    )
    assert [one["spec"] for one in run.json["candidates"]] == ["gauss-legendre:nodes=1024"]
    ranges = "--t-range", 1, 3, "--df-range", 1e3, 1e4
    (found,) = cli("choose", "--rtol", 1e-6, *ranges, "--method", "as63", "--json").json[
        "candidates"
    ]
    assert "max_terms=1000000" in found["spec"]
    table = pvbench.measure(found["spec"], t_range=(1, 3), df_range=(1e3, 1e4), seed=5)
    assert table["digits"].min() >= 6


def test_choose_says_where_it_stopped(cli):
    methods = "--method", "tanh-sinh", "--method", "normal"
    out = cli("choose", "--rtol", 1e-13, *methods, "--seconds", 60).out
    assert "tanh-sinh: tried level from 0 to 16" in out and "normal: it has no setting" in out
    assert "raise --seconds" not in out
    run = cli("choose", "--rtol", 1e-13, "--method", "simpson", "--seconds", 1e-6)
    assert run.code == 1 and "out of time at simpson" in run.out and "raise --seconds" in run.out
    assert cli("choose", "--rtol", 0.1, "--seconds", 0).code == 2


def test_values_go_on_to_a_parameters_limits():
    assert beyond(Parameter(True, 1, 1000, (4, 16, 128)), 64) == ([2, 1], [256, 512, 1000])
    assert beyond(Parameter(True, 0, 5, (1, 2, 3)), 2) == ([0], [4, 5])
    assert beyond(Parameter(False, 1e-5, 0.5, (1e-3, 1e-2)), 1e-3)[0][-1] == 1e-5
    assert beyond(Parameter(True, 1, 10**4, (), cap=True), 256) == ([100, 10, 1], [1000, 10**4])
