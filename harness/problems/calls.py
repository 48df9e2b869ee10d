"""A call with its inputs, as text that is short enough to read however long its samples are."""

from collections.abc import Mapping, Sequence
from typing import Any

from pvbench.harness.problems.samples import Repeated
from pvbench.harness.wording import number_text

#: A sample up to this long is written out, even if it repeats itself.
_SHORT = 8
#: In a sentence, a longer one is written out only if it repeats as few values as this.
_BRIEF_PERIOD = 2


def call_with(returns: str, inputs: Mapping[str, Any], brief: bool = False) -> str:
    """The call, as Python would read it.

    Args:
        returns: The name of the problem.
        inputs: As `Problem.named` gives them, or as a results file holds them.
        brief: For a sentence: give only the length of a long sample.

    Returns:
        The text.

    >>> call_with("one-sample", {"x": [1.0, 2.5] * 50 + [1.0], "mu": 0.0})
    'one-sample(x=[1, 2.5] * 50 + [1], mu=0)'
    """
    arguments = ", ".join(f"{name}={_text(value, brief)}" for name, value in inputs.items())
    return f"{'p' if returns == 'two-sided' else returns}({arguments})"


def _text(value: Any, brief: bool) -> str:
    if isinstance(value, Mapping):
        value = Repeated(tuple(value["values"]), value["length"])
    if not isinstance(value, list | Repeated):
        return number_text(float(value))
    period = list(value.values) if isinstance(value, Repeated) else _period(value)
    times, rest = divmod(len(value), len(period))
    if brief and len(value) > _SHORT and len(period) > _BRIEF_PERIOD:
        return f"[{len(value):,} values]"
    if times == 1:
        return _listed(value)
    return f"{_listed(period)} * {times}" + (f" + {_listed(period[:rest])}" if rest else "")


def _period(values: list[float]) -> list[float]:
    lengths = range(1, _SHORT + 1) if len(values) > _SHORT else ()
    return next((values[:k] for k in lengths if values[k:] == values[:-k]), values)


def _listed(values: Sequence[float]) -> str:
    return f"[{', '.join(map(number_text, values))}]"
