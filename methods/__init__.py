"""The methods that pvbench measures: for the p-value, for ln Γ, and for a mean and its spread.

The names exported here are those that a plugin needs.
"""

from pvbench.methods.base import Evaluation, Method, Outcome
from pvbench.methods.beta import BetaMethod
from pvbench.methods.compiling.jit import helper, pointwise
from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.moments.base import Moments
from pvbench.methods.parameters import parameter, powers_of_ten, powers_of_two
from pvbench.methods.registry import load_plugin, method
from pvbench.reference.error import Status

__all__ = [
    "BetaMethod",
    "Evaluation",
    "LogGamma",
    "Method",
    "Moments",
    "Outcome",
    "Status",
    "helper",
    "load_plugin",
    "method",
    "parameter",
    "pointwise",
    "powers_of_ten",
    "powers_of_two",
]
