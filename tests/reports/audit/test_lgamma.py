"""`audit --returns lgamma`, from the verdict to the regression check."""

import csv
import json
import math

import mpmath
import pytest

from pvbench import InputError, audit
from pvbench.testing import assert_accurate

SMALL = {"points": 100, "budget": 100}
FLAGS = "--returns", "lgamma", "--points", 100, "--budget", 100


def test_a_good_lgamma_has_no_fault_even_where_it_is_0():
    found = audit(math.lgamma, "lgamma", **SMALL)
    assert not found.faults and not found.decisions and not found.harmful
    assert found.digits.columns == tuple(found.regions) and min(found.digits.cells[0]) > 14
    assert_accurate(math.lgamma, returns="lgamma", **SMALL)


def test_the_log_of_gamma_is_found_to_fail_where_gamma_overflows():
    found = audit(lambda z: math.log(math.gamma(z)), "lgamma", **SMALL)
    (fault,) = found.faults
    assert found.harmful and fault.where == "only from z = 172" and not found.causes


def test_an_absolute_error_is_graded_against_1_near_the_zeros():
    found = audit(lambda z: math.lgamma(z) + 2e-10, "lgamma", regions=["everyday"], **SMALL)
    assert found.digits.cells == ((9.6,),)
    assert found.faults[0].error == pytest.approx(2e-10, rel=1e-3, abs=0)


def test_our_own_lgammas_are_audited_by_name():
    # Numerical Recipes promises an error below 2e-10 for its six coefficients.
    assert 1e-14 < audit("nr6", "lgamma", **SMALL).faults[0].error < 2e-10
    with pytest.raises(InputError, match="--returns lgamma"):
        audit("nr6")


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (math.gamma, {}, "Γ.z. itself"),
        (lambda z: math.lgamma(z + 1), {}, "z!"),
        (math.lgamma, {"df_range": (1, 10)}, "--region"),
        ("lentz", {}, "lgamma"),
    ],
)
def test_what_is_no_lgamma_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        audit(function, "lgamma", **options, **SMALL)


def test_a_baseline_passes_itself_and_fails_a_worse_lgamma(cli, tmp_path):
    baseline = tmp_path / "baseline.json"
    for name, error in (("good", "0"), ("bad", "1e-9 * (3 < z < 30)")):
        (file := tmp_path / f"{name}.py").write_text(
            f"import math\nf = lambda z: math.lgamma(z) + {error}"
        )
        cli("audit", "--python", f"{file}:f", *FLAGS, "--name", "f", "--out", tmp_path / name)
        assert (tmp_path / name / "index.html").exists()
    good, bad = (tmp_path / name / "results.json" for name in ("good", "bad"))
    assert json.loads(bad.read_text(), parse_constant=pytest.fail)["returns"] == "lgamma"
    assert cli("compare", baseline, good, "--update").code == 0
    assert cli("compare", baseline, good).code == 0
    assert cli("compare", baseline, bad, "--out", tmp_path / "plots").code == 1
    assert list((tmp_path / "plots" / "figures").iterdir())


def test_vectors_hold_the_true_values(cli, tmp_path):
    cli("vectors", "--returns", "lgamma", "--points", 3, "--out", tmp_path / "v.csv")
    with open(tmp_path / "v.csv", newline="") as file, mpmath.workdps(40):
        rows = list(csv.DictReader(file))
        assert rows and all(
            float(row["value"]) == float(mpmath.loggamma(float(row["z"]))) for row in rows
        )
