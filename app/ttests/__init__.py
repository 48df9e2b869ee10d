"""The t-tests and the t distribution, as users call them.

`functions` has `ttest` and `ttest_from_stats`. They convert their input with `observations`, run
the test through a `specification.Specification`, and return a `result.TTestResult`. `distribution`
has the p-value, its log and its inverse.
"""
