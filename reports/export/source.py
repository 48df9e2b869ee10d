"""Assembles an exported file: a header that states its accuracy, the functions, and a driver.

The driver is an optional main program through which `pvbench audit --command` can call them.
"""

import inspect
import re
from importlib import metadata
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from jinja2 import StrictUndefined, Template

from pvbench.harness.results.storage import require_ours, write_whole
from pvbench.harness.wording import counted, short
from pvbench.methods import Method
from pvbench.methods.tails import portable_source
from pvbench.methods.tails.portable import Portable
from pvbench.reference.input_error import InputError, unknown
from pvbench.reports.export.accuracy import FUNCTIONS, accuracies
from pvbench.reports.export.languages import JAVA, LANGUAGES, POSTGRESQL, Language
from pvbench.reports.export.translate import Translation, spell

_MADE_BY = "Made by pvbench"
#: An export opens with comment lines, one of which gives the version and the command.
_SIGNATURE = re.compile(
    rb"(?:(?://|#|--).*\n){0,20}(?://|#|--) Made by pvbench \S+: pvbench export"
)
#: Names that would hide a class that the Java code uses.
_JAVA_CLASSES = {"Arrays", "Double", "Math", "Scanner", "String", "System"}


class _Call(NamedTuple):
    """One of the four exported functions, and the driver's call of it on an array `v`."""

    returns: str
    name: str
    arity: int
    text: str


def can_export(method: Method) -> bool:
    return type(method) is Portable


def exported(method: Method, lang: str, driver: bool = False, out: Path | None = None) -> str:
    """Returns the text of the file.

    Nothing is written to `out`. Its name appears in the header's commands, and names a Java class.
    """
    if lang not in LANGUAGES:
        raise unknown("language", lang, LANGUAGES)
    if not (isinstance(method, Portable) and can_export(method)):
        raise InputError(
            f"{method.name} cannot be exported: only portable is written in operations that every "
            f"language has. Run `pvbench export portable --lang {lang}`"
        )
    language = LANGUAGES[lang]
    own_name = out.name if out and _is_usable_name(out, language) else None
    command = f"pvbench export {method.spec} --lang {lang}" + " --driver" * driver
    # Only in Java does the file's name change the code.
    if language is JAVA and own_name:
        command += f" --out {own_name}"
    constants = {"TOL": method.tol, "LARGEST": portable_source.LARGEST}
    translation = Translation(inspect.getsource(portable_source), language, constants)
    header = [
        "Student's t: the two-sided p-value, its log, its inverse, and Welch's test.",
        "An invalid argument gives NaN, and an infinite one gives the limit.",
        "Paste it anywhere: it needs no attribution, and has no warranty.",
        "SPDX-License-Identifier: MIT-0",
        "",
        f"{_MADE_BY} {metadata.version('pvbench')}: {command}",
        *_accuracy(method.tol, language),
        *_how_to_audit(language, own_name or language.file, driver),
    ]
    template = (files(__package__) / "templates" / f"{lang}.jinja").read_text("ascii")
    text: str = Template(template, undefined=StrictUndefined, trim_blocks=True).render(
        header="\n".join(f"{language.comment} {line}".rstrip() for line in header),
        code=translation.code(),
        tol=translation.number(method.tol),
        largest=translation.number(portable_source.LARGEST),
        driver=driver,
        calls=_calls(language),
        java_class=own_name and Path(own_name).stem,
    )
    return text.rstrip() + "\n"


def save(text: str, out: Path) -> None:
    """Writes the file. It replaces an earlier export, but refuses to overwrite any other file."""
    require_ours(out, "export", _SIGNATURE)
    write_whole(out, text.encode())


def _is_usable_name(out: Path, language: Language) -> bool:
    """Whether a file name is safe to put in a comment or a command, and suits the language."""
    if language is JAVA:
        return bool(re.fullmatch(r"[A-Z]\w*\.java", out.name, re.ASCII)) and (
            out.stem not in _JAVA_CLASSES
        )
    plain = re.fullmatch(r"\w[\w.-]*", out.name, re.ASCII)
    return bool(plain) and out.suffix == Path(language.file).suffix


def _calls(language: Language) -> list[_Call]:
    calls, first = [], 1 if language is POSTGRESQL else 0
    for returns, function in FUNCTIONS.items():
        name = spell(function.__name__, language, public=True)
        arity = len(inspect.signature(function).parameters) - 1  # the last is not exported
        arguments = ", ".join(f"v[{first + i}]" for i in range(arity))
        calls.append(_Call(returns=returns, name=name, arity=arity, text=f"{name}({arguments})"))
    return calls


def _accuracy(tol: float, language: Language) -> list[str]:
    lines = ["Measured on the Python source that this was generated from, against exact values:"]
    for call in _calls(language):
        found = accuracies(tol)[call.returns]
        lines.append(
            f"  {call.name:16} {counted(found.digits, 'digit')}; the worst relative error "
            f"in {found.cases:,} cases is {short(found.worst)}"
        )
    return lines


def _how_to_audit(language: Language, file: str, driver: bool) -> list[str]:
    if not driver:
        return ["To measure it on your own toolchain, export it with --driver."]
    build, run = (
        form.format(file=file, stem=Path(file).stem) for form in (language.build, language.run)
    )
    *others, last = FUNCTIONS
    choice = "-v returns=WHAT" if language is POSTGRESQL else "WHAT"
    return [
        f"To measure it on your own toolchain, as {file}:",
        *([f"  {build}"] if build else []),
        f"  pvbench audit --command '{run} {choice}' --returns WHAT",
        f"where WHAT is {', '.join(others)} or {last}.",
    ]
