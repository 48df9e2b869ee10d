"""Short warnings that something was not compiled, each given once."""

import itertools
import mmap
import warnings
from collections.abc import Callable
from typing import Any

#: A byte for each notice. Anonymous memory is shared with forked workers, where the record that
#: `warnings` keeps would be copied, and each worker would warn again.
_GIVEN = mmap.mmap(-1, 2**16)
_numbers = itertools.count()


class Notice:
    """A warning that is given once, by this process or by one that is forked from it."""

    def __init__(self, category: type[Warning]) -> None:
        self._category, self._number = category, next(_numbers) % len(_GIVEN)
        _GIVEN[self._number] = False

    def give(self, message: str, about: Callable[..., Any] | None = None) -> None:
        """The warning points to the function that it is about, if there is one."""
        if _GIVEN[self._number]:
            return
        _GIVEN[self._number] = True
        if about:
            file, line = about.__code__.co_filename, about.__code__.co_firstlineno
            warnings.warn_explicit(message, self._category, file, line, about.__module__)
        else:
            warnings.warn(message, self._category, stacklevel=2)
