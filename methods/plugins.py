"""Users' own components, from a file or from the entry-point group `pvbench.methods`."""

import hashlib
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

import numpy as np

from pvbench.methods.base import Method
from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.moments.base import Moments
from pvbench.methods.parameters import Component
from pvbench.methods.registry import register

GROUP = "pvbench.methods"


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Turn whatever a user's code raises into one error that names it, and the line."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        ours = str(Path(__file__).parent.parent)
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [f for f in frames if not f.filename.startswith((ours, "<", sys.base_prefix))]
        place = f" ({Path(theirs[0].filename).name}, line {theirs[0].lineno})" if theirs else ""
        raise ValueError(f"{culprit}: {type(error).__name__}: {error}{place}") from error


def import_file(path: str | Path) -> ModuleType:
    """Run a Python file as a module, once. It may import the files beside it."""
    file = Path(path).resolve()
    name = f"_pvbench_file_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"
    if name not in sys.modules:
        # Compiled afresh: cached bytecode can miss an edit made within the same second.
        code = compile(file.read_bytes(), str(file), "exec")
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(file)
        sys.path.append(str(file.parent))
        try:
            exec(code, vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def load_plugin(path: str | Path) -> None:
    """Register every method, lgamma and moments class that a Python file defines."""
    with blaming(f"plugin {path}"):
        _adopt(import_file(path))


def load_entry_points() -> None:
    for entry in entry_points(group=GROUP):
        with blaming(f"plugin {entry.name} ({entry.value})"):
            _adopt(entry.load())


def _adopt(source: object) -> None:
    candidates = [source]
    if isinstance(source, ModuleType):
        own = source.__name__
        candidates = [c for c in vars(source).values() if getattr(c, "__module__", "") == own]
    kinds = [
        kind
        for kind in candidates
        if isinstance(kind, type) and issubclass(kind, Component) and "name" in vars(kind)
    ]
    if not kinds:
        raise ValueError("it defines no subclass of Method, LogGamma or Moments with a name")
    for kind in kinds:
        _try_out(kind)
    for kind in kinds:
        register(kind)


def _try_out(kind: type[Component]) -> None:
    """Find a plugin's mistakes now, and not in the middle of a report."""
    if not re.fullmatch(r"[\w.+-]+", kind.name):
        raise ValueError(f"the name {kind.name!r} may hold only letters, digits and . + - _")
    if "__dataclass_fields__" not in vars(kind):
        raise ValueError(f"{kind.__name__} must be decorated with @dataclass(frozen=True)")
    component = kind()
    for key, declared in kind.parameters().items():
        for value in declared.sweep:
            component.having(**{key: value})
    if isinstance(component, Method):
        component.evaluate(2.0, 10.0)
    elif isinstance(component, LogGamma):
        component.log_beta(np.array([5.0]))
    elif isinstance(component, Moments):
        component.mean_and_sd(np.array([1.0, 2.0, 4.0]))
