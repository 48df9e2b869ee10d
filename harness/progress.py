"""How a long measurement tells its caller, or the user, how far it has got."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

#: It is told the name of the current step, and the share of that step that is done.
Progress: TypeAlias = Callable[[str, float], None]

#: Work that ends within the first number of seconds shows no progress. After that a terminal or a
#: notebook is updated at the second interval, and a log gets a new line at the third.
_QUIET_SECONDS, _SHOWN_EVERY, _LOGGED_EVERY = 2.0, 0.25, 10.0
_is_nested = ContextVar("is_nested", default=False)


def silent(step: str, share: float) -> None:
    """For a caller that does not want to know."""


@contextmanager
def nested() -> Iterator[None]:
    """Inside it, a call shows no progress of its own, since it is a step of some larger work."""
    token = _is_nested.set(True)
    try:
        yield
    finally:
        _is_nested.reset(token)


def on_standard_error() -> Progress:
    """Progress as a percentage, for a call from Python that may take long."""
    if _is_nested.get():
        return silent
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    due, shown = time.monotonic() + _QUIET_SECONDS, False

    def show(step: str, share: float) -> None:
        nonlocal due, shown
        if time.monotonic() < due and not (shown and share == 1):
            return
        start, end = ("\r" if is_watched else ""), ("" if is_watched and share < 1 else "\n")
        print(f"{start}pvbench: {step}, {share:.0%}", end=end, file=sys.stderr, flush=True)
        due, shown = time.monotonic() + (_SHOWN_EVERY if is_watched else _LOGGED_EVERY), share < 1

    return show
