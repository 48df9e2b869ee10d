"""Who answers a problem: a method, a Python function, a command or a library."""
