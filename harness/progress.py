"""How a long measurement reports its progress to its caller."""

from collections.abc import Callable
from typing import TypeAlias

#: A function that is called with the name of the current step and the share of it that is done,
#: from 0 to 1.
Progress: TypeAlias = Callable[[str, float], None]


def silent(step: str, share: float) -> None:
    """The `Progress` that shows nothing."""
