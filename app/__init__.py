"""pvbench measures the errors of methods for the p-value of a t-test, and computes it accurately.

The folder `app/` is installed as `pvbench`, so importing any part of pvbench runs this file first.
The public names are imported on first use, so that importing one part does not load all the others.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pvbench import methods, reference, testing
    from pvbench.api.advice import choose, explain
    from pvbench.api.auditing import audit
    from pvbench.methods import method
    from pvbench.reference.input_error import InputError
    from pvbench.reports.sweeps.measuring import measure, sweep
    from pvbench.reports.sweeps.table import Table
    from pvbench.ttests.distribution import critical_value, log_pvalue, pvalue
    from pvbench.ttests.functions import ttest, ttest_from_stats
    from pvbench.ttests.result import TTestResult

__all__ = [
    "InputError",
    "TTestResult",
    "Table",
    "audit",
    "choose",
    "critical_value",
    "explain",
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

#: The module that defines each public name. The other names in `__all__` are themselves modules.
_HOMES = {
    "InputError": "reference.input_error",
    "TTestResult": "ttests.result",
    "Table": "reports.sweeps.table",
    "audit": "api.auditing",
    "choose": "api.advice",
    "critical_value": "ttests.distribution",
    "explain": "api.advice",
    "log_pvalue": "ttests.distribution",
    "measure": "reports.sweeps.measuring",
    "method": "methods",
    "pvalue": "ttests.distribution",
    "sweep": "reports.sweeps.measuring",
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
