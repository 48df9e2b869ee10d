"""Writes the method `portable` as source code in other languages, for `pvbench export`.

The functions are written once, in Python, in `methods/tails/portable_source.py`. That is also the
code that pvbench measures. `translate` turns it into each language, keeping its names, its comments
and its order of operations. `languages` describes each language's syntax, and `templates/` holds
the text around the functions, such as imports and the driver. `source` puts the file together, with
the figures from `accuracy` in its header.

Two languages need helper functions, which are in their templates:

- PostgreSQL raises an error on overflow and on underflow, and has no log1p. The Python source
  writes `times(a, b)` and `over(a, b)` wherever a result can leave the range of doubles, and only
  those operations go through a guard.
- Go's math.Log is wrong for subnormal numbers on amd64.

The tests marked `toolchain` build each file with the commands in its header, audit it, and run its
language's linters. They start their own PostgreSQL server, on a socket in a temporary folder.
"""
