"""What can be asked of a target: one `Kind` for each value of `--returns`.

A kind is added by listing it in `KINDS` of any module in this folder, a new one included.
"""

import pkgutil
from functools import cache
from importlib import import_module

from pvbench.harness.problems.base import Kind
from pvbench.reference.input_error import unknown


@cache
def all_kinds() -> dict[str, Kind]:
    modules = [import_module(f"{__name__}.{one.name}") for one in pkgutil.iter_modules(__path__)]
    return {kind.name: kind for module in modules for kind in getattr(module, "KINDS", ())}


def kind_named(returns: str) -> Kind:
    if not isinstance(returns, str) or returns not in all_kinds():
        raise unknown("convention for returns", returns, all_kinds())
    return all_kinds()[returns]
