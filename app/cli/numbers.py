"""Reads lists of numbers from the command line."""

import pvbench


def numbers(flag: str, text: str) -> list[float]:
    """Read numbers separated by commas, or by spaces if there is no comma."""
    values = []
    for position, item in enumerate(text.split("," if "," in text else None), start=1):
        try:
            values.append(float(item))
        except ValueError:
            raise pvbench.InputError(
                f"{flag}: item {position}, {item.strip()!r}, is not a number"
            ) from None
    return values


def two_samples(x: str | None, y: str | None) -> tuple[list[float], list[float]] | None:
    if x is None and y is None:
        return None
    if x is None or y is None:
        raise pvbench.InputError("--x and --y go together: give both")
    return numbers("--x", x), numbers("--y", y)
