"""Every lgamma, alone and inside one method."""

from collections.abc import Sequence
from dataclasses import dataclass

from pvbench.harness.r_sets import SetRow, set_row
from pvbench.harness.settings import lgamma_host
from pvbench.harness.table import ErrorTable
from pvbench.methods import LogGamma, Method, registry
from pvbench.reports.accuracy import stages, sweeps
from pvbench.reports.accuracy.sweeps import Sweep


@dataclass(frozen=True)
class LgammaStudy:
    host: str  #: the method that each lgamma is tried in
    rows: dict[str, SetRow]
    lgammas: tuple[LogGamma, ...]
    log_beta_errors: stages.Curves
    sweeps: tuple[Sweep, ...]
    grids: tuple[ErrorTable, ...]


def lgamma_study(methods: Sequence[Method], quick: bool) -> LgammaStudy | None:
    """Every lgamma in one of the methods; None if none of them takes one."""
    if not (chosen := lgamma_host(methods)):
        return None
    # With its defaults: there are some 200 runs, and the setting asked for may be a slow one.
    host = type(chosen)()
    lgammas = [kind() for kind in registry.registered(LogGamma).values()]
    return LgammaStudy(
        host=host.name,
        rows={lgamma.spec: set_row(host.having(lgamma=lgamma)) for lgamma in lgammas},
        lgammas=tuple(lgammas),
        log_beta_errors=stages.log_beta_errors(lgammas, 20 if quick else 45),
        sweeps=tuple(s for lgamma in lgammas for s in sweeps.lgamma_sweeps(host, lgamma, quick)),
        grids=tuple(filter(None, (sweeps.lgamma_grid(host, lgamma, quick) for lgamma in lgammas))),
    )
