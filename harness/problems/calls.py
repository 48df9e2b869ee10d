"""Writes a call and its inputs as text that stays short even when the samples are long."""

from collections.abc import Mapping, Sequence
from typing import Any

from pvbench.harness.problems.samples import Repeated
from pvbench.harness.wording import number_text

#: A sample up to this long is written out, even if it repeats itself.
_SHORT = 8
#: In the brief form, a longer sample is shown only if it repeats a pattern of at most this many
#: values.
_BRIEF_PERIOD = 2


def call_with(returns: str, inputs: Mapping[str, Any], brief: bool = False) -> str:
    """Write a call in Python syntax.

    Args:
        returns: The name of the problem.
        inputs: The arguments by name, from `Problem.named` or from a results file.
        brief: Whether to show only the length of a long sample, so that the call fits a sentence.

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
    """Return the shortest pattern that a long sample repeats, or else the whole sample."""
    lengths = range(1, _SHORT + 1) if len(values) > _SHORT else ()
    return next((values[:k] for k in lengths if values[k:] == values[:-k]), values)


def _listed(values: Sequence[float]) -> str:
    return f"[{', '.join(map(number_text, values))}]"
