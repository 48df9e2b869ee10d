"""Compiles the inner loops of methods with Numba.

A kernel is a function that is entered from Python and may be compiled. A helper is a function that
kernels call. A formula is a helper without branches, which can be compiled much more quickly. Start
with `jit`, which decides when to compile, and `helpers`, which has the decorators.
"""
