"""How a long measurement tells its caller how far it is."""

from collections.abc import Callable
from typing import TypeAlias

#: Told the name of the current step, and the share of the work that is done.
Progress: TypeAlias = Callable[[str, float], None]


def silent(step: str, share: float) -> None:
    """For a caller that does not want to know."""
