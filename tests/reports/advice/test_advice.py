import json
import re

import pytest

import pvbench
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.results.storage import json_text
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
        ("mpmath:digits=5 --set 1", "truncation"),
    ],
)
def test_explain_names_the_cause_and_its_parts_sum(cli, arguments, largest):
    found = cli("explain", *arguments.split(), "--json").json
    assert found["largest"] == largest
    assert sum(found["parts"].values()) == pytest.approx(found["total"], rel=1e-12, abs=0)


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
    run = cli("choose", "--rtol", 1e-10, "--method", "normal", "--method", "lentz", "--json")
    closest = run.json["rejected"][0]
    assert run.code == 1 and closest["spec"] == "lentz" and 1e-8 < closest["worst"]["t"] < 1e-6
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


@pytest.mark.parametrize(
    ("spec", "t", "df", "key"),
    [
        ("simpson:panels=16", 2, 12, "panels"),
        ("gauss-legendre:nodes=8", 2, 300, "nodes"),
        ("tanh-sinh:level=1", 2, 5, "level"),
        ("lentz:tol=1e-4", 7, 50, "tol"),
        ("portable:tol=1e-4", 1, 50, "tol"),
        ("mpmath:digits=5", 1, 50, "digits"),
        ("as63:max_terms=5", 2, 1e3, "max_terms"),
        ("finite-series:max_terms=5", 2, 1e3, "max_terms"),
        ("one-minus-cdf:method.max_terms=2", 2, 9, "method.max_terms"),
        ("as63:lgamma=nr6", 7, 50, "lgamma"),
        ("as63:lgamma=log-of-gamma", 3, 400, "lgamma"),
        ("one-minus-cdf:method.lgamma=nr6", 2, 25, "lgamma"),
        ("as63", 2, 1e5, "max_terms"),
    ],
)
def test_a_cure_names_the_methods_own_parameter_and_works(cli, spec, t, df, key):
    cure = cli("explain", spec, "--t", t, "--df", df, "--json").json["cure"]
    advised, promised = re.search(r"`(\S+)` has (\d+) correct", cure).groups()
    before, after = pvbench.measure([spec, advised], t=t, df=df)["digits"]
    assert key in cure.partition("`")[0] and after >= int(promised) > before


def test_a_cure_gives_the_domain_when_the_point_is_outside_it():
    for spec, df in (("hill", 2), ("simpson", 1.5), ("finite-series", 2.5)):
        assert pvbench.method(spec).domain in pvbench.explain(spec, t=9, df=df).cure
    assert pvbench.method("hill").domain not in pvbench.explain("hill", t=9, df=2.5).cure


def test_raising_a_cap_is_not_the_cure_if_the_answer_stays_wrong():
    subtraction = pvbench.explain("finite-series", t=30, df=1000).cure
    assert subtraction in pvbench.explain("finite-series:max_terms=5", t=30, df=1000).cure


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


def test_choose_says_how_far_it_went():
    found = pvbench.choose(1e-13, t_range=(1, 2), df_range=(1e6, 1e7), method="gauss-legendre")
    (missed,) = found.rejected
    assert "1,024" in missed.stopped and not missed.out_of_time
    hurried = pvbench.choose(1e-3, t_range=(1, 2), df_range=(5, 9), method="simpson", seconds=1e-9)
    assert hurried.rejected[0].out_of_time and "--seconds" in str(hurried)


def test_choose_tries_the_cheap_lgamma_first_and_says_what_it_replaced():
    ranges = {"t_range": (1, 10), "df_range": (4, 100), "method": "lentz:lgamma=nr6"}
    found = pvbench.choose(1e-12, **ranges)
    assert pvbench.method(found.candidates[0].spec).lgamma.name == "libm"
    assert found.candidates[0].replaced == {"lgamma=nr6": "lgamma=libm"} and "nr6" in str(found)
    (kept,) = pvbench.choose(1e-6, **ranges).candidates
    assert "lgamma=nr6" in kept.spec and not kept.replaced


def test_choose_gives_no_credit_where_p_underflows(cli):
    run = cli("choose", "--rtol", 1e-6, "--t-range", 100, 200, "--df-range", 1e4, 1e5)
    assert run.code == 2 and "underflow" in run.err and not run.out
    found = pvbench.choose(1e-6, t_range=(37, 200), df_range=(1e4, 1e5), method=["normal", "lentz"])
    assert found.underflowed > 2 * found.points > 0
    assert [one.spec for one in found.rejected] == ["normal"]


@pytest.mark.parametrize("t_range", [(-9, 9), (-9, 1), (-1, 9), (-9, -1)])
def test_choose_covers_the_whole_of_a_signed_range(t_range):
    (found,) = pvbench.choose(1e-6, t_range=t_range, df_range=(200, 300), method="normal").rejected
    assert abs(found.worst.t) == pytest.approx(9, rel=1e-12, abs=0)
    assert t_range[0] <= found.worst.t <= t_range[1]


def test_the_functions_have_the_commands_keys_and_text(cli, monkeypatch):
    monkeypatch.setattr("pvbench.reports.advice.choose.seconds_a_value", lambda *_: 1e-7)
    for found, command in (
        (pvbench.explain("as63:lgamma=nr6", set=1), "explain as63:lgamma=nr6 --set 1"),
        (pvbench.choose(rtol=1e-6, method="portable"), "choose --rtol 1e-6 --method portable"),
    ):
        assert cli(*command.split()).out == f"{found}\n"
        keys = cli(*command.split(), "--json").json
        assert {key: json.loads(json_text(getattr(found, key))) for key in keys} == keys


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (pvbench.explain, {"spec": "as63", "set": 1.5}),
        (pvbench.explain, {"spec": "as63", "t": [1, 2], "df": 3}),
        (pvbench.explain, {"spec": abs, "set": 1}),
        (pvbench.choose, {"rtol": "small"}),
        (pvbench.choose, {"rtol": 0.1, "seconds": 0}),
        (pvbench.choose, {"rtol": 0.1, "seed": -1}),
        (pvbench.choose, {"rtol": 0.1, "t_range": 5, "df_range": (1, 2)}),
        (pvbench.choose, {"rtol": 0.1, "region": "nowhere"}),
    ],
)
def test_bad_arguments(function, arguments):
    with pytest.raises(pvbench.InputError):
        function(**arguments)


def test_values_go_on_to_a_parameters_limits():
    assert beyond(Parameter(True, 1, 1000, (4, 16, 128)), 64) == ([2, 1], [256, 512, 1000])
    assert beyond(Parameter(True, 0, 5, (1, 2, 3)), 2) == ([0], [4, 5])
    assert beyond(Parameter(False, 1e-5, 0.5, (1e-3, 1e-2)), 1e-3)[0][-1] == 1e-5
    assert beyond(Parameter(True, 1, 10**4, (), cap=True), 256) == ([100, 10, 1], [1000, 10**4])
