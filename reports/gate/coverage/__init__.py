"""What a report measures for the gate alone, beside the entries that its page shows.

Everything that can be selected is found through the registry, so a plugin is gated like our own.
"""

from collections.abc import Callable, Sequence
from functools import partial

from pvbench.harness.targets.base import OurTarget
from pvbench.methods import Method, Moments, registry
from pvbench.methods.compiling.jit import compiled
from pvbench.reports.gate.coverage.entries import Gated
from pvbench.reports.gate.coverage.functions import gate_functions
from pvbench.reports.gate.coverage.lgammas import gate_lgammas
from pvbench.reports.gate.coverage.moments import gate_moments
from pvbench.reports.gate.coverage.on_data import moments_entries, ttest_entries
from pvbench.reports.gate.coverage.settings import gate_settings
from pvbench.reports.gate.coverage.ttests import gate_ttests

__all__ = ["Gated", "jobs"]


def jobs(
    methods: Sequence[Method], our_target: OurTarget, quick: bool, seed: int
) -> list[Callable[[], list[Gated]]]:
    """The report runs these on its workers, so they and their results must pickle.

    Those that compile the most, or take the longest, come first.
    """
    return [
        partial(_compiled, gate_settings, methods, quick, seed),
        partial(_compiled, gate_functions, methods, our_target, quick, seed),
        partial(_compiled, gate_ttests, our_target, quick, seed),
        partial(_compiled, gate_lgammas, methods, quick, seed),
        partial(_compiled, _gate_data, our_target, quick, seed),
    ]


def _compiled(job: Callable[..., list[Gated]], *arguments: object) -> list[Gated]:
    """Each kernel is run hundreds of times, so interpreting it first would be a waste."""
    with compiled():
        return job(*arguments)


def _gate_data(our_target: OurTarget, quick: bool, seed: int) -> list[Gated]:
    kinds = [kind() for kind in registry.registered(Moments).values()]
    on_sets = [Gated(entry) for entry in (*moments_entries(kinds), *ttest_entries(our_target))]
    return on_sets + gate_moments(kinds, quick, seed)
