"""Simpler numbers near given ones, and a measure of simplicity, for shrinking an input."""

import math

import numpy as np

from pvbench.reference.arrays import Array


def roundings(value: float) -> list[float]:
    """Plainer numbers of the same sign: near ones first, then ones of a more ordinary size."""
    if not value or not math.isfinite(value):
        return []
    power = math.floor(math.log10(abs(value)))
    first = int(f"{abs(value):.16e}"[0])
    texts = [f"{first}e{power}", f"{first + 1}e{power}", f"1e{power}", f"1e{power + 1}"]
    texts += ["2", "3", "1", "10", "5", "0.5", "0.05", f"2e{power}", f"5e{power}"]
    texts += [f"1e{round(power * share)}" for share in (0.25, 0.5, 0.75, 0.9)]
    texts += [f"1e{rounding(power / 10) * 10}" for rounding in (math.floor, math.ceil)]
    texts += [f"{abs(value):.{digits}e}" for digits in range(1, 16)]
    return [math.copysign(float(text), value) for text in dict.fromkeys(texts)]


def to_places(values: Array, spread: float) -> list[Array]:
    """Data rounded to a few digits of their spread: as they are, and in more ordinary units."""
    power = math.floor(math.log10(spread))
    found = []
    for places in (0, 1, 2, 3):
        wholes = np.rint(values / float(f"1e{power}") * 10**places)
        least = wholes[np.abs(wholes).argmin()]
        centres = [0, least, least - float(f"{least:.0e}")]
        for unit in dict.fromkeys([power, places, round(power / 2), round(power * 0.8)]):
            for centre in centres if unit == power else centres[:1]:
                texts = (f"{whole - centre:.0f}e{unit - places}" for whole in wholes.tolist())
                found.append(np.array([float(text) + 0.0 for text in texts]))
    return found


def significant_digits(value: float) -> str:
    return repr(abs(value)).partition("e")[0].replace(".", "").strip("0")


def complexity(row: Array) -> float:
    """How hard inputs are to read. Each number counts 1, and each of its digits 1 more.

    Two small terms break ties: in favour of 1 and 2 as digits, and of sizes near 2.
    """
    total = 0.0
    for value in row[np.isfinite(row)].tolist():
        digits = significant_digits(value)
        total += 1 + len(digits) + 0.1 * (digits not in ("", "1", "2"))
        total += 0.02 * abs(math.log10(abs(value)) - 0.3) if value else 0
    return total
