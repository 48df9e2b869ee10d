from decimal import Decimal

import pytest

import pvbench
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.oracle import condition_numbers
from pvbench.harness.statistics import ErrorStatistics
from pvbench.reference.r_sets import published_programs
from pvbench.reference.regions import Points
from pvbench.reports.accuracy.cost import Cost, pareto_front
from pvbench.reports.accuracy.published import reproduce


def digits_expected(program, value):
    if program.high_precision:
        return value.digits_printed
    if "Tcl" in program.source:  # its gamma is good to 1e-11
        return 10
    # On set 4, how a program sums its data moves the thirteenth digit.
    return min(value.digits_printed, 12 if value.set == 4 else 13)


@pytest.mark.parametrize("program", published_programs(), ids=lambda program: program.source)
def test_published_programs(program):
    ours = reproduce(program)
    if program.summed_error:
        assert ours.summed_error <= (2e-14 if program.source.endswith(" C") else 3e-14)
    else:
        assert len(ours.values) == len(program.printed) > 0
    for value in ours.values:
        assert value.digits >= digits_expected(program, value), value


def test_simpsons_truncation_is_sidefs(cli):
    sidef = next(one for one in published_programs() if "Sidef" in one.source)
    pari = next(one for one in published_programs() if "PARI" in one.source)
    parts = cli("explain", sidef.spec, "--set", 5, "--json").json["parts"]
    expected = Decimal(sidef.printed[5]) / Decimal(pari.printed[5]) - 1
    # Sidef ran on the decimals, and we on doubles that are 1e-16 from them.
    assert parts["truncation"] == pytest.approx(float(expected), rel=1e-13, abs=0)


def test_condition_numbers():
    # At df = 2 and t = 1, p = 1 − 1/√3 and t dp/dt = −2/3^1.5.
    in_t, _ = condition_numbers(Points.of([(1.0, 2.0)]))
    assert in_t[0] == pytest.approx(2 / 3**1.5 / (1 - 3**-0.5), rel=1e-6, abs=0)
    # At a huge t, ln p is about −df ln t.
    assert condition_numbers(Points.of([(1e200, 1.0)]))[1][0] == pytest.approx(
        460.5, rel=0.01, abs=0
    )


def test_failures_stay_in_the_statistics():
    sample = ReferencePoints(Points.of([(2.0, 1.0), (2.0, 1.5), (2.0, 10.0)]))
    tally = ErrorStatistics.of(sample.of(pvbench.method("simpson")))
    assert tally.quantile(0.3) < tally.quantile(0.5) == float("inf")
    assert (tally + tally).counts[float("inf")] == 4


def test_the_pareto_front():
    costs = [
        Cost(str(i), "", "", i, 0, error) for i, error in enumerate([float("inf"), 3, 4, 1, 1])
    ]
    assert [cost.spec for cost in pareto_front(costs)] == ["1", "3"]


def test_a_bad_folder_or_method_is_refused_before_any_work(cli, tmp_path):
    (tmp_path / "index.html").write_text("my site")
    for arguments in (["--out", tmp_path], ["--out", tmp_path / "index.html"], ["--method", "x"]):
        assert cli("report", *arguments).code == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my site"]
