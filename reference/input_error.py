"""The exception for a user's mistake."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in what pvbench was given. The message names the cause, and what to do.

    The command line prints it and exits with 2. Any other exception there is a bug in pvbench.

    >>> import pvbench
    >>> pvbench.pvalue(2.0, -1)
    Traceback (most recent call last):
    pvbench.reference.input_error.InputError: df must be greater than 0, not -1.0
    """


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error that offers the nearest valid names, then all of them."""
    valid = list(known)
    nearest = get_close_matches(str(name).lower(), valid, n=2)
    hint = f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
    choices = f"Choose from: {', '.join(valid)}." if valid else "There are none."
    return InputError(f"unknown {kind} {name!r}.{hint} {choices}")
