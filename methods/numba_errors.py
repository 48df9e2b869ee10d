"""Numba's errors run to dozens of lines. These functions extract the cause and the place."""

import re
import textwrap

#: Enough for the first clause of a message, which says what Numba met.
_LONGEST_SUMMARY = 110


def _innermost_account(error: BaseException) -> str:
    """The part of Numba's message that is about the function at fault, and not its callers."""
    plain = re.sub(r"\x1b\[\d+m", "", str(error))
    return re.split(r"Failed in \w+ mode pipeline.*", plain)[-1].strip()


def summary_of(error: BaseException) -> str:
    """The cause of a Numba error, short enough to go inside a sentence."""
    line = _innermost_account(error).partition("\n")[0] or type(error).__name__
    line = re.sub(r"Module\(<module '(.*?)'.*?>\)", r"module \1", line)
    line = re.sub(r"Function\(<(?:built-in )?function (\S+?)(?: at \w+)?>\)", r"\1", line)
    line = re.sub(r"<iv=None>| found for signature:|\. Raised from .*|, defined at .*", "", line)
    return textwrap.shorten(line.rstrip(".:"), _LONGEST_SUMMARY, placeholder=" ...")


def place_of(error: BaseException) -> tuple[str, int] | None:
    """The file and the line that Numba could not compile, if it names them."""
    found = re.search(r'File "(.+)", line (\d+)|from (.+) \((\d+)\)', _innermost_account(error))
    if not found:
        return None
    file, line = filter(None, found.groups())
    return file, int(line)
