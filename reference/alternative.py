"""The three alternative hypotheses."""

from pvbench.reference.input_error import InputError

#: The name of each alternative, by its side: the sign of t that counts against the null hypothesis.
ALTERNATIVES = {0: "two-sided", -1: "less", 1: "greater"}
_SIDES = {name: side for side, name in ALTERNATIVES.items()} | {"two.sided": 0}  # as R spells it


def side_of(alternative: str) -> int:
    """The sign of t that counts against the null hypothesis; 0 if both do."""
    try:
        return _SIDES[alternative]
    except (KeyError, TypeError):
        raise InputError(
            f"alternative must be 'two-sided', 'less' or 'greater', not {alternative!r}"
        ) from None
