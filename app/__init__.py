"""pvbench: how wrong each way of computing a t-test p-value is, and one that is right.

This package is the parent of every layer, so it imports a name only when asked for it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pvbench import methods, reference, testing
    from pvbench.auditing import audit
    from pvbench.distribution import critical_value, log_pvalue, pvalue
    from pvbench.measuring import measure, sweep
    from pvbench.methods import method
    from pvbench.reference.input_error import InputError
    from pvbench.table import Table
    from pvbench.ttests.functions import ttest, ttest_from_stats
    from pvbench.ttests.result import TTestResult

__all__ = [
    "InputError",
    "TTestResult",
    "Table",
    "audit",
    "critical_value",
    "log_pvalue",
    "measure",
    "method",
    "methods",
    "pvalue",
    "reference",
    "sweep",
    "testing",
    "ttest",
    "ttest_from_stats",
]

_HOMES = {
    "InputError": "reference.input_error",
    "TTestResult": "ttests.result",
    "Table": "table",
    "audit": "auditing",
    "critical_value": "distribution",
    "log_pvalue": "distribution",
    "measure": "measuring",
    "method": "methods",
    "pvalue": "distribution",
    "sweep": "measuring",
    "ttest": "ttests.functions",
    "ttest_from_stats": "ttests.functions",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("pvbench")
    if name not in __all__:
        raise AttributeError(f"module 'pvbench' has no attribute {name!r}")
    module = import_module(f"pvbench.{_HOMES.get(name, name)}")
    value = globals()[name] = getattr(module, name) if name in _HOMES else module
    return value


def __dir__() -> list[str]:
    return __all__
