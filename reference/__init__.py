"""The truth: high-precision p-values, exact statistics, the R sets, regions, error measures."""

from pvbench.reference.inverse import critical_value
from pvbench.reference.statistic import exact_statistic
from pvbench.reference.tail import log_pvalue, pvalue

__all__ = ["critical_value", "exact_statistic", "log_pvalue", "pvalue"]
