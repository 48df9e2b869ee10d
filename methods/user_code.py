"""Imports a user's Python file, and turns exceptions from it into errors that name the line."""

import hashlib
import linecache
import sys
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from itertools import takewhile
from pathlib import Path
from types import ModuleType

from pvbench.methods.crashes import running
from pvbench.methods.numba_errors import summary_of
from pvbench.methods.parameters import Component
from pvbench.reference.input_error import InputError

_FILE_MODULE = "_pvbench_file_"
_OUR_FOLDER, _STANDARD_LIBRARY = Path(__file__).parent.parent, Path(traceback.__file__).parent


class UserCodeError(InputError):
    """A user's code raised an exception. The message already says what, and where."""


@contextmanager
def blaming(culprit: str, file: Path | None = None) -> Iterator[None]:
    """Turn whatever a user's code raises into one error that names it, and the line."""
    try:
        with redirect_stdout(sys.stderr), running(f"{culprit} ({file})" if file else culprit):
            yield
    except (Exception, SystemExit) as error:
        raise UserCodeError(f"{culprit}: {describe(error)}") from error


def blaming_if_plugin(component: Component) -> AbstractContextManager[None]:
    """`blaming`, if the component has any of a user's code. Otherwise an exception is our bug."""
    if component.is_built_in():
        return nullcontext()
    return blaming(f"{component.family} {component.spec}", file_of(type(component)))


def describe(error: BaseException) -> str:
    """The exception, and the last line of the user's own code that it passed through."""
    if isinstance(error, UserCodeError):
        return str(error)
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    message = summary_of(error) if type(error).__module__.startswith("numba.") else str(error)
    stack = traceback.extract_tb(error.__traceback__)
    frames = [one for one in stack if not _is_ours_or_pythons(one.filename)]
    if not frames:
        return kind + message
    # A plugin may be installed among the libraries. Then its file is the first in the traceback.
    own = [one for one in frames if not is_library(one.filename)]
    last = (own or [one for one in frames if one.filename == frames[0].filename])[-1]
    function = "" if last.name.startswith("<") else f", in {last.name}"
    return f"{kind}{message} ({Path(last.filename).name}, line {last.lineno}{function})"


def is_library(file: str) -> bool:
    """Whether a file of code is part of pvbench, of Python or of an installed package."""
    return _is_installed(Path(file)) or _is_ours_or_pythons(file)


def _is_installed(file: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def _is_ours_or_pythons(file: str) -> bool:
    path = Path(file)
    in_python = path.is_relative_to(_STANDARD_LIBRARY) and not _is_installed(path)
    return file.startswith("<") or in_python or path.is_relative_to(_OUR_FOLDER)


def import_file(path: str | Path) -> ModuleType:
    """Run a Python file as a module, once. It may import the files beside it, relatively too."""
    file = Path(path).resolve()
    name = f"{_FILE_MODULE}{hashlib.sha256(bytes(file)).hexdigest()[:12]}"
    if name not in sys.modules:
        # Compiled afresh: cached bytecode can miss an edit made within the same second.
        code = compile(source := file.read_bytes(), str(file), "exec")
        # Emulation reads the source again, and must find this text even if the file is edited.
        lines = [f"{line}\n" for line in decode_source(source).split("\n")]
        linecache.cache[str(file)] = len(source), None, lines, str(file)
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
    """The package that the file's relative imports start from.

    That is its own, if it lies in one. Otherwise one is made up for its folder and the one above.
    """
    folders = list(takewhile(lambda folder: (folder / "__init__.py").is_file(), file.parents))
    if folders and all(folder.name.isidentifier() for folder in folders):
        sys.path.insert(0, str(folders[-1].parent))  # ahead of an installed copy
        return ".".join(folder.name for folder in reversed(folders))
    for package, folder in ((f"{name}_", file.parent.parent), (f"{name}_.here", file.parent)):
        sys.modules[package] = ModuleType(package)
        sys.modules[package].__path__ = [str(folder)]
    return package


def file_of(kind: type) -> Path | None:
    """The file that defines a class, if it was loaded by `import_file`; otherwise None."""
    module = sys.modules.get(kind.__module__)
    return (
        Path(str(module.__file__)) if module and module.__name__.startswith(_FILE_MODULE) else None
    )
