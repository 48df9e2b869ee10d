"""The words with which people label a summary."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

from pvbench.reading.cells import is_number

#: A word on more rows than this is a category of the data, as N is a treatment.
RARE = 2


class Wording(IntEnum):
    OTHER = 0
    SHORT = 1  #: such as Max, N or SD, which could also name a person, a treatment or a state
    PHRASE = 2  #: such as "Class average" or "level:", but also "Total protein"
    SUMMARY = 3  #: such as "Mean" or "Std. dev.", which can be nothing else


#: These name a summary as surely as "mean" does, though none of their words would alone.
_IDIOMS = re.compile(
    r"x[\u0304\u0305]|\b[pt]\W?(value|test|stat)\b|% ?ci\b|\bsample size"
    r"|\b(st|standard)\W*(dev|err|error)\b"
)


def _words(text: str) -> set[str]:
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
#: These may go with a word for a summary, but say nothing alone.
_QUALIFIERS = _words(
    """standard st grand overall sample pooled of the value type estándar padrão típica dev error
    stat test lower upper critical difference diff result general geral complessivo общий"""
)


@lru_cache(maxsize=2**14)
def wording_of(label: str) -> Wording:
    """
    >>> [wording_of(label).name for label in ("Std. dev.", "Total protein", "Max", "P3")]
    ['SUMMARY', 'PHRASE', 'SHORT', 'OTHER']
    """
    words = set() if is_number(label) else _words(label[:80]) - _QUALIFIERS
    if words & _SUMMARY and not re.match(r"\d+ \w", label):  # that would be an address
        return Wording.SUMMARY if words <= _SUMMARY | _SHORT else Wording.PHRASE
    if label.endswith((":", "=")):
        return Wording.PHRASE
    short = words and words <= _SHORT and not re.search(r"\d", label)
    return Wording.SHORT if short else Wording.OTHER


def names_a_total(label: str) -> bool:
    """Whether a label is "Total", "Grand Total" or "Sum", in any of the languages above."""
    return wording_of(label) == Wording.SUMMARY and _words(label) - _QUALIFIERS <= _TOTAL
