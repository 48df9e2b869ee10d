"""Proposes simpler numbers, and scores how hard inputs are to read.

An audit uses these to turn an input that shows a fault into a short example.
"""

import math

import numpy as np

from pvbench.reference.arrays import Array


def roundings(value: float) -> list[float]:
    """Return simpler numbers of the same sign as `value`.

    Nearby numbers with one digit come first, then numbers of a more ordinary size, and last the
    value itself rounded to more and more digits.
    """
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
    """Return copies of the data that are rounded to between one and four digits of their spread.

    Some copies are also shifted towards 0, or scaled by a power of ten to a more ordinary size.
    """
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
    """Score how hard a row of inputs is to read. A lower score is simpler.

    Each number adds 1, and each of its significant digits adds 1 more. Two small terms break ties.
    One favours numbers whose only digit is 1 or 2, and the other favours magnitudes near 2.
    """
    total = 0.0
    for value in row[np.isfinite(row)].tolist():
        digits = significant_digits(value)
        total += 1 + len(digits) + 0.1 * (digits not in ("", "1", "2"))
        total += 0.02 * abs(math.log10(abs(value)) - 0.3) if value else 0
    return total
