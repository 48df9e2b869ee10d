"""The public functions that need the t-tests as well as the reports, such as `pvbench.audit`."""
