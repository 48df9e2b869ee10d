"""The true values that methods are measured against, and the points at which they are measured.

This package has high-precision p-values, exact t statistics, the eight test sets from R, the
regions of t and df that are sampled, and the measures of error.
"""

from pvbench.reference.inverse import critical_value
from pvbench.reference.statistic import exact_statistic
from pvbench.reference.tail import log_pvalue, pvalue

__all__ = ["critical_value", "exact_statistic", "log_pvalue", "pvalue"]
