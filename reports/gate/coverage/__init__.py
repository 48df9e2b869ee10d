"""What a report measures for the gate alone, beside the entries that its page shows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from pvbench.harness.r_sets import DataEntry
from pvbench.harness.results.trace import Trace
from pvbench.harness.statistics import RegionEntry
from pvbench.harness.targets.base import OurTarget
from pvbench.methods import Method, Moments, registry
from pvbench.reports.gate.coverage.on_data import moments_entries, ttest_entries


class Gated(NamedTuple):
    """An entry of the results file, with its single points if it has any."""

    entry: DataEntry | RegionEntry
    trace: Trace | None = None


def jobs(
    methods: Sequence[Method], our_target: OurTarget, quick: bool, seed: int
) -> list[Callable[[], list[Gated]]]:
    """The report runs these on its workers, so they and their results must pickle."""
    return [partial(_on_data, our_target)]


def _on_data(our_target: OurTarget) -> list[Gated]:
    kinds = [kind() for kind in registry.registered(Moments).values()]
    return [Gated(entry) for entry in (*moments_entries(kinds), *ttest_entries(our_target))]
