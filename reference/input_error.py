"""The error for a name that is not known."""

from collections.abc import Iterable
from difflib import get_close_matches


def unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """An error that offers the nearest valid names, then all of them."""
    valid = list(known)
    nearest = get_close_matches(str(name).lower(), valid, n=2)
    hint = f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
    choices = f"Choose from: {', '.join(valid)}." if valid else "There are none."
    return ValueError(f"unknown {kind} {name!r}.{hint} {choices}")
