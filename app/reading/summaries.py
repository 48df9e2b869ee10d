"""How a summary of data is told from data: by its label, and by its value."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache

import numpy as np

from pvbench.reference.arrays import Array

#: How much a label says: `SURE` names a statistic, and `HINT` could be a name too, as Max could.
HINT, SURE = 1, 2
#: With more values than this, nothing is done that takes a pass over them for each cell.
_MANY = 5000


def _words(text: str) -> list[str]:
    bare = unicodedata.normalize("NFKD", text.casefold().replace("x̄", "mean"))
    return re.findall(r"[^\W\d_]+", "".join(c for c in bare if not unicodedata.combining(c)))


_SURE = frozenset(
    _words(
        """mean means average averages avg ave xbar median total totals subtotal sum sums count
        variance stdev stddev std stdv stderr deviation sem observations minimum maximum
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
        """n m s t p f df sd se cv ci var min max range mode mw dev error stat pvalue ttest test
        correlation difference diff critical confidence skewness kurtosis iqr quartile σ μ"""
    )
)
_SHORT = {
    "mean": "m mw μ",
    "sum": "σ",
    "standard deviation": "s sd dev σ",
    "variance": "var",
    "standard error": "se error",
    "minimum": "min",
    "median": "",
    "maximum": "max",
    "count": "n",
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


def mentions_statistic(label: str) -> bool:
    return not _SURE.isdisjoint(_words(label))


def names(label: str, statistic: str) -> bool:
    """Whether a label that is only a hint is the usual short name of this statistic."""
    return bool(set(_words(label)) & set(_SHORT[statistic].split()))


@lru_cache(maxsize=1024)
def _place(value: float) -> int:
    """The power of ten of the last digit that is not 0."""
    exponent = Decimal(f"{value:.15g}").normalize().as_tuple().exponent
    return exponent if value and isinstance(exponent, int) else 308


@dataclass(frozen=True)
class Match:
    statistic: str
    chance: float  #: roughly, that a true value would agree as well
    exact: bool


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
        n, distance = len(self.values), self.distance(value)
        if not self.extra_digits(value):
            step = max(step, self._grain)
        # The density has heavy tails, since data have outliers and a few values tell little.
        spread = 2.5 * math.sqrt(self.variance) * (1 + distance * distance / 2) / (1 + 10 / n**2)
        seen = self.values[-100:]
        repeats = max(0, seen.tolist().count(value) - 1) / len(seen)
        return min(1, max(repeats, step / spread)) if spread > 0 else 1

    @cached_property
    def _ranks(self) -> dict[str, float]:
        if len(self.values) > _MANY:
            return {"count": len(self.values)}
        with np.errstate(all="ignore"):
            low, middle, high = np.quantile(self.values, [0, 0.5, 1]).tolist()
        return {"minimum": low, "median": middle, "maximum": high, "count": len(self.values)}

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

    def match(self, value: float, rounded: bool = False, ranks: bool = False) -> Match | None:
        """The statistic that a value is, to its digits. If `rounded`, it may have fewer digits
        than the data. Data often equal their own `ranks`, so those count only if asked for.
        """
        if not math.isfinite((value := float(value)) + self.variance):
            return None
        n, sd = len(self.values), math.sqrt(self.variance)
        statistics = {
            "mean": self.mean,
            "sum": self.mean * n,
            "standard deviation": sd,
            "variance": self.variance,
            "standard error": sd / math.sqrt(n),
        }
        noise = 1e-12 * abs(value)
        step = 10.0 ** min(_place(value), self._last_place, 0)
        reach = 10.0 ** min(_place(value), 0) if rounded and value else step
        for name, statistic in (statistics | (self._ranks if ranks else {})).items():
            if (gap := abs(value - statistic)) <= reach / 2 + noise:
                # A summary mostly starts with the mean. Otherwise any of several would have done.
                chance = self._chance(value, step + 2 * noise) * (1 if name == "mean" else 4)
                return Match(name, min(1, chance), gap <= noise)
        return None


class Running:
    """A column's values, with the statistics of any stretch of them at little cost."""

    def __init__(self, values: Array) -> None:
        self._holes = np.flatnonzero(np.isnan(values))
        self._known = np.delete(values, self._holes) if len(self._holes) else values

    def _sums(self, first: int, end: int) -> tuple[float, float]:
        """Of the values less the first of all, and of their squares."""
        gaps = self._known[first:end] - self._known[0]
        return float(gaps.sum()), float(np.square(gaps).sum())

    @cached_property
    def _blocks(self) -> Array:
        return np.array([self._sums(k, k + _MANY) for k in range(0, len(self._known), _MANY)])

    def above(self, start: int, stop: int) -> Above | None:
        first, end = (k - int(np.searchsorted(self._holes, k)) for k in (start, stop))
        if (n := end - first) <= _MANY:
            return Above.of(self._known[first:end])
        low, high = -(-first // _MANY), end // _MANY
        with np.errstate(all="ignore"):
            ends = self._sums(first, low * _MANY), self._sums(high * _MANY, end)
            total, squares = np.vstack([self._blocks[low:high], *ends]).sum(axis=0).tolist()
        variance = max(0, squares - total * total / n) / (n - 1)
        return Above(self._known[first:end], float(self._known[0]) + total / n, variance)
