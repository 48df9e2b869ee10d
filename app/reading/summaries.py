"""How a summary of data is told from data: by its label, and by its value.

Evidence is counted in powers of ten: 2 means that a summary would show a sign a hundred times as
often as a true value would, and -2 the reverse. Evidence from separate signs adds up.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pvbench.reference.arrays import Array

#: How much a label says: `SURE` names a statistic, and `HINT` could be a name too, as Max could.
HINT, SURE = 1, 2
#: The evidence on which a cell is left out.
ENOUGH = 3.4
#: With more values than this, nothing is done that takes a pass over them for each cell.
_MANY = 5000
#: These name a statistic as surely as "mean" does, though none of their words would alone.
_PHRASES = re.compile(r"x[\u0304\u0305]|\b[pt]\W?(value|test|stat)\b|% ?ci\b|\bsample size")


def _words(text: str) -> list[str]:
    bare = unicodedata.normalize("NFKD", _PHRASES.sub(" mean ", text.casefold()))
    return re.findall(r"[^\W\d_]+", "".join(c for c in bare if not unicodedata.combining(c)))


_SURE = frozenset(
    _words(
        """mean means average averages avg ave xbar median total totals subtotal sum sums count
        variance stdev stddev std stdv stderr deviation sem observations minimum maximum
        skewness kurtosis iqr quartile
        mittelwert mittel durchschnitt summe gesamt varianz standardabweichung stabw anzahl
        beobachtungen moyenne médiane somme écart écarttype media médias promedio mediana suma soma
        somma totale varianza variância desviación desvio deviazione observaciones observações
        osservazioni gemiddelde totaal variantie waarnemingen medelvärde medel gennemsnit
        gjennomsnitt summa varians keskiarvo yhteensä średnia razem wariancja odchylenie průměr
        celkem součet rozptyl átlag összesen szórás ortalama toplam varyans jumlah rerata среднее
        сумма итого всего дисперсия медиана отклонение наблюдения середнє μέσος σύνολο 平均 平均值
        平均値 均值 合計 合计 总计 分散 方差 標準偏差 标准差 観測数 观测值 평균 합계 분산 표준편차
        المتوسط المجموع ממוצע"""
    )
)
_HINTS = frozenset(
    _words(
        """n m s t p f df sd se cv ci var min max range mode mw dev error stat test lower upper
        correlation difference diff critical confidence σ μ"""
    )
)
#: For each statistic: roughly what share of summary cells hold it, and its short names.
_STATISTICS = {
    "mean": (0.5, "m mw μ"),
    "standard deviation": (0.15, "s sd dev σ"),
    "sum": (0.1, "σ"),
    "count": (0.1, "n"),
    "variance": (0.05, "var"),
    "standard error": (0.05, "se error"),
    "median": (0.05, ""),
    "population standard deviation": (0.03, "s sd dev σ"),
    "minimum": (0.03, "min"),
    "maximum": (0.03, "max"),
    "range": (0.01, "range"),
}
_FILLERS = frozenset(
    _words("standard st grand overall sample pooled of the value type estándar padrão típica")
)


@lru_cache(maxsize=4096)
def weight_of(label: str) -> int:
    """
    >>> [weight_of(label) for label in ("Std. dev.", "Média", "Max", "Total protein", "Ann")]
    [2, 2, 1, 1, 0]
    """
    words = set(_words(label[:80])) - _FILLERS
    if words & _SURE:
        return SURE if words <= _SURE | _HINTS else HINT
    # With a figure, as in P3, a letter names a subject.
    hinted = words & _HINTS and not re.fullmatch(r"\w{1,3}[ ._-]?\d+", label)
    return HINT if hinted or label.endswith((":", "=")) else 0


def names(label: str, statistic: str) -> bool:
    """Whether a label could well be this statistic's: as Max, or as Class average."""
    words = set(_words(label))
    return bool(words & _SURE or words.intersection(_STATISTICS[statistic][1].split()))


@lru_cache(maxsize=1024)
def _place(value: float) -> int:
    """The power of ten of the last digit that is not 0."""
    exponent = Decimal(f"{value:.15g}").normalize().as_tuple().exponent
    return exponent if value and isinstance(exponent, int) else 308


class Match(NamedTuple):
    evidence: float
    statistic: str


@dataclass(frozen=True)
class Above:
    """The values above a cell, of which it may be a summary."""

    values: Array  #: at least two
    mean: float
    variance: float

    @staticmethod
    def of(values: Array) -> "Above | None":
        if len(known := values[np.isfinite(values)]) < 2:
            return None
        with np.errstate(all="ignore"):
            return Above(known, float(known.mean()), float(known.var(ddof=1)))

    @cached_property
    def _last_place(self) -> int:
        return min(map(_place, self.values[-100:].tolist()))

    @cached_property
    def _grain(self) -> float:
        """The step in which the data come, such as 0.5 or 10."""
        unit = 10.0 ** min(self._last_place, 300)
        with np.errstate(all="ignore"):
            steps = np.rint(self.values[-100:] / unit)
        return unit * math.gcd(*map(int, steps)) if np.abs(steps).max() < 1e15 else unit

    def _chance(self, value: float, step: float) -> float:
        """Roughly, that a true value would be this one."""
        n, distance = len(self.values), min(self.distance(value), 1e9)
        if not self.extra_digits(value):
            step = max(step, self._grain)
        # The density has heavy tails, since data have outliers and a few values tell little.
        spread = 2.5 * math.sqrt(self.variance) * (1 + distance * distance / 2) / (1 + 10 / n**2)
        seen = self.values[-100:]
        repeats = max(0, seen.tolist().count(value) - 1) / len(seen)
        return min(1, max(repeats, step / spread, 1e-99)) if spread > 0 else 1

    @cached_property
    def _statistics(self) -> dict[str, float]:
        n, sd = len(self.values), math.sqrt(self.variance)
        found = {
            "mean": self.mean,
            "standard deviation": sd,
            "sum": self.mean * n,
            "count": n,
            "variance": self.variance,
            "standard error": sd / math.sqrt(n),
            "population standard deviation": sd * math.sqrt(1 - 1 / n),
        }
        if n <= _MANY:
            with np.errstate(all="ignore"):
                low, middle, high = np.quantile(self.values, [0, 0.5, 1]).tolist()
            found |= {"minimum": low, "median": middle, "maximum": high, "range": high - low}
        return found

    def extra_digits(self, value: float) -> int:
        """How many more decimals a value has than the data have."""
        if 10.0 ** min(self._last_place, 0) < 1e-8 * math.sqrt(self.variance):
            return 0  # the data were never rounded, so a small value has more by nature
        return max(0, min(self._last_place, 0) - _place(value))

    def distance(self, value: float) -> float:
        """From the mean, in standard deviations."""
        gap = abs(float(value) - self.mean)
        return gap / math.sqrt(self.variance) if self.variance > 0 else math.inf if gap else 0.0

    def resembles(self, value: float) -> bool:
        return self.distance(value) < 5 and not self.extra_digits(value)

    def _step(self, value: float) -> float:
        return 10.0 ** min(_place(value), self._last_place, 0) + 2e-12 * abs(value)

    def _evidence_of_digits(self, value: float) -> float:
        """A few values may all be round by chance."""
        return 0.8 * min(self.extra_digits(value), 3) * (len(self.values) > 4)

    def matches(self, value: float) -> list[Match]:
        """The statistics that a value is, to its digits, with the likeliest first."""
        if not math.isfinite((value := float(value)) + self.variance):
            return []
        step, own_step, found = self._step(value), 10.0 ** min(_place(value), 0), []
        for name, statistic in self._statistics.items():
            gap, share = abs(value - statistic), _STATISTICS[name][0]
            if gap <= 1e-12 * abs(value):
                # A mean of n values has no more digits than they have about once in n times.
                share *= len(self.values) if name == "mean" and self.resembles(value) else 1
            elif gap <= step / 2:
                share *= 1 if self.extra_digits(value) else 0.5
            elif value and gap <= own_step / 2:
                # It would have been rounded to fewer digits than the data have.
                share *= min(0.05, 5 * step / own_step)
            else:
                continue
            evidence = math.log10(share / self._chance(value, step))
            found.append(Match(evidence + self._evidence_of_digits(value), name))
        return sorted(found, reverse=True) if self.variance else []

    def evidence_of_result(self, value: float) -> float:
        """That a value is some other result, such as t or p, whose size could be anything."""
        if len(self.values) < 4:
            return -1  # too few to say what is unlike them
        step = self._step(value := float(value))
        odds = 0.03 * step / max(abs(value), step) / self._chance(value, step)
        return min(0.3, math.log10(odds)) + self._evidence_of_digits(value)


class Running:
    """A column's values, with the statistics of any stretch of them at little cost."""

    def __init__(self, values: Array) -> None:
        self._holes = np.flatnonzero(np.isnan(values))
        self._known = np.delete(values, self._holes) if len(self._holes) else values

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """Running sums of the values less the first of all, and of their squares."""
        gaps = np.append(0, self._known - self._known[0])
        return gaps.cumsum(), np.square(gaps).cumsum()

    def above(self, start: int, stop: int) -> Above | None:
        first, end = (k - int(np.searchsorted(self._holes, k)) for k in (start, stop))
        if (n := end - first) <= _MANY:
            return Above.of(self._known[first:end])
        with np.errstate(all="ignore"):
            total, squares = (float(sums[end] - sums[first]) for sums in self._sums)
        variance = max(0, squares - total * total / n) / (n - 1)
        return Above(self._known[first:end], float(self._known[0]) + total / n, variance)
