"""The three alternative hypotheses."""

_SIDES = {"two-sided": 0, "less": -1, "greater": 1}


def side_of(alternative: str) -> int:
    """The sign of t that counts against the null hypothesis; 0 if both do."""
    try:
        return _SIDES[alternative]
    except (KeyError, TypeError):
        raise ValueError(
            f"alternative must be 'two-sided', 'less' or 'greater', not {alternative!r}"
        ) from None
