"""Running a user's own Python: importing a file, and naming it when it raises."""

import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType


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
