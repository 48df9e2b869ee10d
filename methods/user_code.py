"""Running a user's own Python: importing a file, and naming it when it raises."""

import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.machinery import ModuleSpec
from itertools import takewhile
from pathlib import Path
from types import ModuleType

from pvbench.reference.input_error import InputError

_FILE_MODULE = "_pvbench_file_"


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
        raise InputError(f"{culprit}: {type(error).__name__}: {error}{place}") from error


def import_file(path: str | Path) -> ModuleType:
    """Run a Python file as a module, once. It may import the files beside it, relatively too."""
    file = Path(path).resolve()
    name = f"{_FILE_MODULE}{hashlib.sha256(bytes(file)).hexdigest()[:12]}"
    if name not in sys.modules:
        # Compiled afresh: cached bytecode can miss an edit made within the same second.
        code = compile(file.read_bytes(), str(file), "exec")
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(file)
        module.__package__ = _package_of(file, name)
        module.__spec__ = ModuleSpec(f"{module.__package__}.{file.stem.replace('.', '_')}", None)
        sys.path.append(str(file.parent))
        try:
            exec(code, vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _package_of(file: Path, name: str) -> str:
    """Its own package, which is imported only if the file asks; or else a made-up one."""
    folders = list(takewhile(lambda folder: (folder / "__init__.py").is_file(), file.parents))
    if folders and all(folder.name.isidentifier() for folder in folders):
        sys.path.insert(0, str(folders[-1].parent))  # ahead of an installed copy
        return ".".join(folder.name for folder in reversed(folders))
    for package, folder in ((f"{name}_", file.parent.parent), (f"{name}_.here", file.parent)):
        sys.modules[package] = ModuleType(package)
        sys.modules[package].__path__ = [str(folder)]
    return package


def file_of(kind: type) -> Path | None:
    """The file that a class came from, if only `import_file` can import it."""
    module = sys.modules.get(kind.__module__)
    return (
        Path(str(module.__file__)) if module and module.__name__.startswith(_FILE_MODULE) else None
    )
