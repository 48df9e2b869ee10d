import math

import numpy as np
import pytest

from pvbench.methods import Moments, registry
from pvbench.reports.accuracy.studies import moments_study

KINDS = {name: kind() for name, kind in registry.registered(Moments).items()}
# The construction of NIST's NumAcc4: its certified mean is 10000000.2 and its sd 0.1.
OFFSET_DATA = np.array([10000000.2] + [10000000.1, 10000000.3] * 500)


@pytest.mark.parametrize("name", KINDS)
def test_on_easy_data(name):
    assert KINDS[name].mean_and_sd(np.array([1.0, 2, 6])) == pytest.approx(
        (3, math.sqrt(7)), rel=1e-15, abs=0
    )


@pytest.mark.parametrize("name", KINDS)
def test_only_the_textbook_formula_loses_the_certified_sd(name):
    # The nearest doubles of the decimals carry eight digits of it.
    good = abs(KINDS[name].mean_and_sd(OFFSET_DATA)[1] / 0.1 - 1) < 1e-8
    assert good == (name != "textbook")


def test_only_compensated_is_right_at_every_offset_and_scale():
    offsets, scales = moments_study(seed=1)
    for summary in (offsets.summary(), scales.summary()):
        wrong = set(summary["method"][summary["worst"] > 2.0**-53])
        assert wrong == set(KINDS) - {"compensated"}
