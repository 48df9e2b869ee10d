import pytest

import pvbench
from pvbench import reference
from pvbench.reference.exact import to_double
from pvbench.reference.regions import REGIONS


@pytest.mark.parametrize("region", REGIONS)
def test_it_is_the_nearest_double(region):
    points = REGIONS[region].sample(300, 5)
    truths = [to_double(reference.pvalue(*point)) for point in points.pairs()]
    assert pvbench.method("rounded")(points.t, points.df).tolist() == truths
