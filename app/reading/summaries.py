"""Recognises a summary by the words of its label, and by its value."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pvbench.reading.cells import is_number
from pvbench.reference.arrays import Array

#: A word that stands on more rows than this is a category in the data. For example, "N" may be a
#: nitrogen treatment and not a count.
RARE = 2


class Wording(IntEnum):
    """How strongly a label's words suggest a summary, from weakest to strongest."""

    OTHER = 0
    SHORT = 1  #: such as Max, N or SD, which could also name a person, a treatment or a state
    PHRASE = 2  #: such as "Class average" or "level:", but also "Total protein"
    SUMMARY = 3  #: such as "Mean" or "Std. dev.", which can be nothing else


#: Phrases such as "p-value" and "standard error" name a summary, although their single words do
#: not.
_IDIOMS = re.compile(
    r"x[\u0304\u0305]|\b[pt]\W?(value|test|stat)\b|% ?ci\b|\bsample size"
    r"|\b(st|standard)\W*(dev|err|error)\b"
)


def _words(text: str) -> set[str]:
    """The words of a text, in lower case and without accents."""
    bare = unicodedata.normalize("NFKD", _IDIOMS.sub(" mean ", text.casefold()))
    return set(re.findall(r"[^\W\d_]+", re.sub("[\u0300-\u036f]", "", bare)))


_TOTAL = _words(
    """total totals sum sums summe gesamt gesamtergebnis somme suma soma somma totale totaal
    eindtotaal summa totalsumma yhteensä razem celkem součet összesen toplam jumlah сумма итог
    итого всего σύνολο 合計 合计 总计 総計 합계 총합계 المجموع"""
)
_SUMMARY = _TOTAL | _words(
    """mean means average averages avg ave xbar median subtotal count variance stdev stddev std
    stdv stderr deviation sem observations minimum maximum skewness kurtosis iqr quartile
    mittelwert mittel durchschnitt varianz standardabweichung stabw anzahl beobachtungen moyenne
    médiane écart écarttype media médias promedio mediana varianza variância desviación desvio
    deviazione observaciones observações osservazioni gemiddelde variantie waarnemingen medelvärde
    medel gennemsnit gjennomsnitt varians keskiarvo średnia wariancja odchylenie průměr rozptyl
    átlag szórás ortalama varyans rerata среднее дисперсия медиана отклонение наблюдения середнє
    μέσος 平均 平均值 平均値 均值 分散 方差 標準偏差 标准差 観測数 观测值 평균 분산 표준편차
    المتوسط ממוצע"""
)
SHORT_NAMES = {
    **{"m": "mean", "mw": "mean", "s": "standard deviation", "sd": "standard deviation"},
    **{"se": "standard error", "var": "variance", "n": "count", "range": "range"},
    **{"min": "minimum", "max": "maximum"},
}
_SHORT = {*SHORT_NAMES, *_words("μ σ t p df cv ci mode")}
#: Words that are ignored in a label, as "grand" is in "Grand Total".
_QUALIFIERS = _words(
    """standard st grand overall sample pooled of the value type estándar padrão típica dev error
    stat test lower upper critical difference diff result general geral complessivo общий"""
)


@lru_cache(maxsize=2**14)
def wording_of(label: str) -> Wording:
    """Classifies the text of a label.

    >>> [wording_of(label).name for label in ("Std. dev.", "Total protein", "Max", "P3")]
    ['SUMMARY', 'PHRASE', 'SHORT', 'OTHER']
    """
    words = set() if is_number(label) else _words(label[:80]) - _QUALIFIERS
    # A label that starts with a number, such as "12 Fifth Ave", is an address.
    if words & _SUMMARY and not re.match(r"\d+ \w", label):
        return Wording.SUMMARY if words <= _SUMMARY | _SHORT else Wording.PHRASE
    if label.endswith((":", "=")):
        return Wording.PHRASE
    short = words and words <= _SHORT and not re.search(r"\d", label)
    return Wording.SHORT if short else Wording.OTHER


def names_a_total(label: str) -> bool:
    """Whether a label is "Total", "Grand Total" or "Sum", in any of the languages above."""
    return wording_of(label) == Wording.SUMMARY and _words(label) - _QUALIFIERS <= _TOTAL


#: With fewer values than this, no cell is taken to match their statistics or to be unlike them.
_FEWEST_VALUES = 3
#: A real observation matches a statistic to d digits about once in 10^d times. So ruling out chance
#: takes six digits, or three if the value is also unlike the data. A match to two digits is enough
#: for a remark to the user.
_MANY_DIGITS, _DIGITS_IF_UNLIKE, _FEW_DIGITS = 6, 3, 2
#: In a table of a million cells, some value will match to six digits by chance. None will match to
#: this relative difference.
_BEYOND_DOUBT = 1e-9
#: A value this small, relative to the sd, is a zero with rounding errors, and its digits mean
#: nothing.
_NOISE = 1e-12
#: The range and the decimals of the data are judged from this many of the last values.
_RECENT = 200


class Match(NamedTuple):
    """The finding that a value equals a statistic of the values above it."""

    statistic: str
    unlike: bool  #: whether the value has more decimals than the data, or lies far from them
    #: whether it agrees to too many digits to be chance
    likely: bool
    #: Whether it also cannot come from a pattern in the data. For example, in 1, 1, 2, 4, 8 each
    #: value is exactly the sum of those before it.
    certain: bool


@lru_cache(maxsize=2**12)
def count_decimals(value: float) -> int:
    """The number of decimals in a value.

    A value that was once stored in single precision ends in a run of zeros or nines and then noise.
    Those digits are not counted.

    >>> [count_decimals(value) for value in (12.45, 2.5999999046325684, 1e-7, 1200.0)]
    [2, 1, 7, 0]
    """
    _, digits, exponent = Decimal(f"{value:.15g}").normalize().as_tuple()
    if not isinstance(exponent, int) or exponent >= 0:
        return 0
    noise = re.search("(0{5}|9{5}).*", "".join(map(str, digits[exponent:])))
    return min(-exponent - len(noise[0] if noise else ""), 300)


@dataclass(frozen=True)
class Above:
    """The values above a cell, which the cell may be a summary of."""

    values: Array
    mean: float
    variance: float

    @cached_property
    def _recent(self) -> list[float]:
        return sorted(self.values[-_RECENT:].tolist())

    @cached_property
    def _recent_decimals(self) -> list[int]:
        return sorted(map(count_decimals, self._recent))

    def is_unlike(self, value: float) -> bool:
        """Whether a value has more decimals than any of the data, or lies far outside their range.

        "Far" means by more than the width of that range.
        """
        if len(self.values) < _FEWEST_VALUES:
            return False
        low, high = self._recent[0], self._recent[-1]
        return self._is_finer(value) or not 2 * low - high <= value <= 2 * high - low

    def _is_finer(self, value: float) -> bool:
        return count_decimals(value) > max(self._recent_decimals, default=0)

    def match(self, value: float) -> Match | None:
        """Finds a mean, sum, sd, variance or standard error that rounds to `value`."""
        n, variance, value = len(self.values), self.variance, float(value)
        if n < _FEWEST_VALUES or not 0 < variance < math.inf or not math.isfinite(value):
            return None
        if abs(value) < _NOISE * math.sqrt(variance):
            value = 0.0
        statistics = {
            "mean": self.mean,
            "sum": self.mean * n,
            "standard deviation": math.sqrt(variance),
            "variance": variance,
            "standard error": math.sqrt(variance / n),
            "population standard deviation": math.sqrt(variance * (n - 1) / n),
        }
        for name, statistic in statistics.items():
            # For data such as 1000.1 to 1000.9, any value matches the mean's leading digits. So a
            # mean's digits are counted from the first digit of the sd.
            scale = math.sqrt(variance) if name == "mean" else abs(value)
            gap, step = abs(value - statistic), 10.0 ** -count_decimals(value)
            slack = scale * 10.0**-_MANY_DIGITS
            if gap > step / 2 + slack or not scale:
                continue
            # Among data with two decimals, 12 may stand for 12.00.
            usual = 10.0 ** -self._recent_decimals[len(self._recent) // 2]
            step = min(step, usual) if gap <= usual / 2 + slack else step
            digits, unlike = 1 + math.log10(scale) - math.log10(step), self.is_unlike(value)
            if digits >= _FEW_DIGITS or (gap <= slack and name == "mean") or self._is_finer(value):
                # A value that also occurs higher up may be a mean that was filled in for a missing
                # value. That is data.
                new, many = value not in self._recent, digits >= _MANY_DIGITS
                likely = new and (many or (unlike and digits >= _DIGITS_IF_UNLIKE))
                # A handful of values cannot show how many decimals the data have, and simple
                # fractions often match exactly. So certainty needs at least six values.
                exact = many and gap <= scale * _BEYOND_DOUBT
                certain = (exact or self._is_finer(value)) and n >= 2 * _FEWEST_VALUES
                return Match(name, unlike, likely, likely and certain)
        return None

    def add_up_to(self, total: float) -> bool:
        """Whether `total` is the sum of the values, allowing for their rounding."""
        n, step = len(self.values), 10.0 ** -max(self._recent_decimals, default=0)
        return math.isclose(self.mean * n, total, rel_tol=1e-6, abs_tol=step * math.sqrt(n))

    def ties(self, value: float) -> list[str]:
        """Which of the count, minimum, maximum, median and range a value equals.

        Real observations often equal these, so such a tie is never enough to leave a value out.
        """
        if len(self.values) < _FEWEST_VALUES:
            return []
        ordered, n = self._recent, len(self._recent)
        statistics = {
            "count": len(self.values),
            "minimum": ordered[0],
            "maximum": ordered[-1],
            "median": (ordered[n // 2] + ordered[(n - 1) // 2]) / 2,
            "range": ordered[-1] - ordered[0],
        }
        return [name for name, statistic in statistics.items() if math.isclose(value, statistic)]

    def read_statistics(self, values: Array) -> dict[str, Match | None]:
        """Reads `values` as a block of summaries, such as a mean, then an sd, then a count.

        It stops at the first value that is not a new statistic. The result maps each statistic's
        name to its match, or to None if it is only one of the `ties`.
        """
        found: dict[str, Match | None] = {}
        for value in values.tolist():
            if (match := self.match(value)) and match.statistic not in found:
                found[match.statistic] = match
            elif ties := [name for name in self.ties(value) if name not in found]:
                found[ties[0]] = None
            else:
                break
        return found


class RunningSums:
    """Cumulative sums, which give the mean and variance of any stretch of a column at once."""

    def __init__(self, values: Array) -> None:
        self._values = values
        self._origin = float(next(filter(math.isfinite, values), 0))
        with np.errstate(all="ignore"):
            shifted = np.append(self._origin, values)
            shifted -= self._origin
            shifted[np.isinf(shifted)] = 0
            self._sums = shifted.cumsum()
            self._squares = np.square(shifted, out=shifted).cumsum(out=shifted)

    def between(self, start: int, stop: int) -> Above:
        n = max(1, stop - start)
        total, squares = (float(s[stop]) - float(s[start]) for s in (self._sums, self._squares))
        variance = (squares - total * total / n) / max(1, n - 1)
        return Above(self._values[start:stop], self._origin + total / n, variance)
