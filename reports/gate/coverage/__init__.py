"""The entries that a report measures only for the regression check, and does not show on its page.

Without them, a fault in an lgamma, in an inverse or at a non-default setting could pass unseen.
Components are found through the registry, so a plugin is checked in the same way as our own code.
"""

from collections.abc import Callable, Sequence
from functools import partial

from pvbench.harness.targets.base import OurTarget
from pvbench.methods import Method, Moments, registry
from pvbench.methods.compiling.jit import compiled
from pvbench.reports.gate.coverage.entries import Gated
from pvbench.reports.gate.coverage.functions import gate_functions
from pvbench.reports.gate.coverage.gaps import gate_gaps
from pvbench.reports.gate.coverage.lgammas import gate_lgammas
from pvbench.reports.gate.coverage.moments import gate_moments
from pvbench.reports.gate.coverage.on_data import moments_entries, ttest_entries
from pvbench.reports.gate.coverage.settings import gate_settings
from pvbench.reports.gate.coverage.ttests import gate_ttests

__all__ = ["Gated", "jobs"]


def jobs(
    methods: Sequence[Method], our_target: OurTarget, quick: bool, seed: int
) -> list[Callable[[], list[Gated]]]:
    """Functions that each measure some of the entries, with the slowest first.

    The report runs them in worker processes, so both they and their results must pickle.
    """
    return [
        partial(_compiled, gate_settings, methods, quick, seed),
        partial(_compiled, gate_functions, methods, our_target, quick, seed),
        partial(_compiled, gate_ttests, our_target, quick, seed),
        partial(_compiled, gate_lgammas, methods, quick, seed),
        partial(_compiled, _gate_data, our_target, quick, seed),
        partial(_compiled, gate_gaps, methods, quick, seed),
    ]


def _compiled(job: Callable[..., list[Gated]], *arguments: object) -> list[Gated]:
    """Run a job with every kernel compiled at once, since each is called hundreds of times."""
    with compiled():
        return job(*arguments)


def _gate_data(our_target: OurTarget, quick: bool, seed: int) -> list[Gated]:
    kinds = [kind() for kind in registry.registered(Moments).values()]
    on_sets = [Gated(entry) for entry in (*moments_entries(kinds), *ttest_entries(our_target))]
    return on_sets + gate_moments(kinds, quick, seed)
