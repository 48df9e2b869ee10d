"""Swapping the two files swaps better and worse, and each row shows what decided it."""

import json
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvbench.harness.results import trace
from pvbench.harness.results.storage import json_text
from pvbench.reports.gate.comparison import compare
from pvbench.reports.gate.stored import baseline_text, read_results

OPPOSITES = {"worse": "better", "newly failing": "fixed", "unchanged": "unchanged"}
OPPOSITES |= {second: first for first, second in OPPOSITES.items()}
SIZE = 30
ulps = st.floats(-1, 18).map(lambda power: 10**power)
#: An error, and whether the point failed.
points = st.tuples(ulps, st.just(False)) | st.tuples(ulps | st.just(math.inf), st.just(True))


@st.composite
def regions(draw):
    """Two runs at the same points. They share a level, so that either may be only a little off."""
    level, kind = draw(ulps), draw(st.sampled_from(["statistics", "points", "noise"]))
    on_set = {"spec": "m", "set": 1}
    runs = []
    for _ in range(2):
        found = [(level * draw(st.sampled_from([1, 1, 3, 6])), False)] * SIZE
        for i, point in draw(st.dictionaries(st.integers(0, SIZE - 1), points, max_size=3)).items():
            found[i] = point
        size, failed = map(np.array, zip(*found, strict=True))
        ranked = np.sort(np.where(failed, np.inf, size))
        entry = {"spec": "m", "region": "everyday", "sample": "s", "points": SIZE}
        entry |= {"failures": int(failed.sum()), "marginal_failures": 0}
        entry |= {"median_ulps": ranked[SIZE // 2], "p99_ulps": ranked[-1]}
        entry["max_answered_ulps"] = size[~failed].max() * draw(st.sampled_from([1, 1, 5]))
        inputs = np.column_stack([np.arange(SIZE), np.ones(SIZE)])
        details = trace.Details("p({})", ("t", "df"), np.ones(SIZE), np.full(SIZE, level))
        kept = trace.Trace(inputs, size, size, failed, SIZE, details if kind == "noise" else None)
        set_entry = on_set | {"ulps": draw(ulps | st.just(math.inf)), "noise_ulps": draw(ulps)}
        traces = [] if kind == "statistics" else [("m", "everyday", kept)]
        runs.append({"entries": [entry, set_entry], **trace.written(traces)})
    return runs


@settings(max_examples=300)
@given(regions(), st.booleans(), st.sampled_from([4, 4, 2.5, 10]))
def test_swapping_the_files(tmp_path_factory, runs, as_baseline, factor):
    files = [tmp_path_factory.getbasetemp() / name for name in ("one.json", "two.json")]
    for file, run in zip(files, runs, strict=True):
        file.write_text(json_text({"format": 2, "tool": "pvbench", "seed": 1, **run}))
    if as_baseline:
        files[0].write_text(baseline_text(read_results(files[0])))
        assert "traces" not in json.loads(files[0].read_text())
    one, two = map(read_results, files)
    forth, back = compare(one, two, factor).changes, compare(two, one, factor).changes
    assert {(c.where, OPPOSITES[c.verdict]) for c in forth} == {(c.where, c.verdict) for c in back}
    for change in forth + back:
        if change.verdict in ("worse", "better"):
            low, high = (change.before, change.after)[:: 1 if change.verdict == "worse" else -1]
            assert high > factor * low
        elif change.verdict != "unchanged":
            assert (change.after > change.before) == (change.verdict == "newly failing")
