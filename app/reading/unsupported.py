"""Files that we cannot read, each named for what it is, with the way to get its data out."""

import re
from pathlib import PurePath

from pvbench.reference.input_error import InputError

_SAVE = "open it in a spreadsheet and save it as xlsx or CSV"
_PRISM = "a GraphPad Prism file", "in Prism, show the data table and choose File > Export, as CSV"
_R = "an R data file", "in R, write it with write.csv"
PASSWORD = (
    "this workbook is protected by a password: open it in a spreadsheet, "
    "and save a copy without the password, or as CSV"
)
#: By how a file starts: what it is, and what to do.
_STARTS = {
    rb"\$FL[23]|.{200,500}SPSSPORT": (
        "an SPSS data file",
        "in SPSS, choose File > Save As, with the type CSV",
    ),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": (
        "a Stata data file",
        "in Stata, run `export delimited using data.csv`",
    ),
    rb"PCFFGRA4|.{0,3}<.*<GraphPadPrismFile|PK\x03\x04.{26}(document\.json|data/(sheets|sets)/)": (
        _PRISM
    ),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": (
        "a SAS data file",
        "in SAS, write it with PROC EXPORT and DBMS=CSV",
    ),
    rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]": _R,
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "in MATLAB, write it with writetable"),
    rb"PAR1\x15": ("a Parquet file", "convert it to CSV"),
    rb"%PDF-": ("a PDF document", "copy its table into a spreadsheet"),
    rb"\x1f\x8b|\xfd7zXZ|BZh\d1AY": ("a compressed file", "unpack it first"),
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table))": ("XML or a web page", _SAVE),
}
#: These are archives of a common kind, so only the name tells them.
_SUFFIXES = {
    ".prism": _PRISM,
    ".rds": _R,
    ".rda": _R,
    ".rdata": _R,
    ".numbers": ("an Apple Numbers file", "in Numbers, choose File > Export To > CSV"),
    ".docx": ("a Word document", "copy its table into a spreadsheet"),
    ".omv": ("a jamovi file", "in jamovi, export it as CSV"),
    ".jasp": ("a JASP file", "in JASP, export its data as CSV"),
    ".zip": ("an archive", "unpack it first"),
}


def refuse_unsupported(path: str, data: bytes) -> None:
    head = data[:2000]
    by_name = _SUFFIXES.get(PurePath(path).suffix.lower()) if b"\0" in head else None
    by_start = (kind for start, kind in _STARTS.items() if re.match(start, head, re.DOTALL))
    if kind := by_name or next(by_start, None):
        raise InputError(f"this is {kind[0]}, which pvbench does not read: {kind[1]}")
