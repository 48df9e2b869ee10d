"""Workbooks, files that are not ours to read, and files so large that NumPy parses them."""

import gzip
import io
import re
import struct

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from sheets import archive, ods, xls, xlsx

from pvbench.reading import bulk, text

WORKBOOKS = [xlsx, xls, ods]
TABLE = [["a", "b"], [3, 7.5], [4, 8], [1, 6.25], [2.1, 9]]
VALUES = [[3, 4, 1, 2.1], [7.5, 8, 6.25, 9]]


def xlsb(cells):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + (
            bytes([len(body)]) + body
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if value == "#DIV/0!":
            return record(11, place + b"\x07" + bytes(10))
        text = isinstance(value, str)
        return (
            record(6, place + wide(value)) if text else record(5, place + struct.pack("<d", value))
        )

    rows = b"".join(
        record(0, struct.pack("<I", i) + bytes(13)) + b"".join(map(cell, range(len(row)), row))
        for i, row in enumerate(cells)
    )
    size = record(148, struct.pack("<4I", 0, len(cells) - 1, 0, 1))
    entry = record(156, bytes(8) + wide("rId1") + wide("data"))
    link = '<Relationship Id="rId1" Type="/worksheet" Target="worksheets/sheet1.bin"/>'
    book = '<Relationship Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/'
    book += 'relationships/officeDocument" Target="xl/workbook.bin"/>'
    return archive(
        {
            "_rels/.rels": f"<Relationships>{book}</Relationships>",
            "xl/workbook.bin": record(131)
            + record(143)
            + entry
            + record(144)
            + record(157, bytes(26))
            + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": record(129) + size + record(145) + rows + record(146),
        }
    )


@pytest.mark.parametrize("save", [*WORKBOOKS, xlsb])
def test_an_error_cell_is_named(sample, save):
    content = save([*TABLE[:2], [5, "#DIV/0!"], *TABLE[2:]])
    values, message = sample(content)
    assert values is None and "cell B3" in message and "'#DIV/0!' is an error" in message
    assert sample(content, re.search("`(.*)`", message)[1])[0] == [[3, 5, 4, 1, 2.1], VALUES[1]]


@pytest.mark.parametrize("save", WORKBOOKS)
def test_an_error_outside_the_columns_does_no_harm(sample, save):
    assert sample(save([TABLE[0], [*TABLE[1], "", "#REF!"], *TABLE[2:]]))[0] == VALUES


def written_by_xlsxwriter(cells, results=()):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet, results = book.add_worksheet(), iter(results)
        for i, row in enumerate(cells):
            sheet.write_row(i, 0, row)
            if str(row[1]).startswith("="):
                sheet.write_formula(i, 1, row[1], None, next(results, 0))
    return out.getvalue()


FORMULAS = [TABLE[0], *([row[0], f"=A{i + 2}-4"] for i, row in enumerate(TABLE[1:]))]


@pytest.mark.parametrize("save", [*WORKBOOKS, written_by_xlsxwriter])
def test_formulas_that_were_never_computed(sample, save):
    values, message = sample(save(FORMULAS))
    assert values is None and re.search("cell B2.*never computed: open the file", message)


def test_a_computed_zero_is_a_value_and_a_formula_of_the_column_is_not(sample):
    content = written_by_xlsxwriter([*FORMULAS, ["", "=TRIMMEAN(B2:B5,0.5)"]], [-1, 0, -3, -2, -1])
    values, notes = sample(content)
    assert values == [VALUES[0], [-1, 0, -3, -2]] and "a formula of the values above" in notes


@pytest.mark.parametrize("save", WORKBOOKS)
def test_numbers_are_not_parsed_again(sample, save):
    content = save([["a", "b"], ["1.234,5", 2.125], [980, 3.375], [1100, 1.125]])
    expected = [[1234.5, 980, 1100], [2.125, 3.375, 1.125]]
    assert sample(content)[0] == sample(content, "--decimal comma")[0] == expected


@pytest.mark.parametrize("save", WORKBOOKS)
def test_merged_labels_cover_their_rows_and_merged_values_count_once(sample, save):
    cells = [["soil", "v"], ["A", 3], ["", 4], ["B", 7.5], ["", ""], ["A", 1], ["B", 8], ["", 9]]
    merges = [(0, 1, 2), (0, 3, 4), (1, 3, 4), (0, 6, 7)]
    assert sample(save(cells, merges))[0] == [[3, 4, 1], [7.5, 8, 9]]


def test_the_sheet_with_the_data_is_found(sample):
    results = [["", "a", "b"], ["Mean", 2.525, 7.6875], ["Variance", 1.6, 1.3], ["Count", 4, 4]]
    content = xlsx(results=results, data=TABLE)
    for flags in ("", "--columns a b", "--columns 1 2", "--range data!A:A,data!B:B"):
        assert sample(content, flags)[0] == VALUES


def test_a_date_past_the_calendar(sample):
    book, out = openpyxl.load_workbook(io.BytesIO(xlsx(TABLE))), io.BytesIO()
    book["data"]["D2"] = 3e6
    book["data"]["D2"].number_format = "yyyy-mm-dd"
    book.save(out)
    assert sample(out.getvalue(), "--columns a b")[0] == VALUES


def locked_xls():
    """Its second record becomes FilePass."""
    return xls(TABLE).replace(b"\xe1\x00\x02\x00", b"\x2f\x00\x02\x00", 1)


def locked_xlsx():
    """An encrypted workbook is a compound file with one stream, here under its name."""
    data, name = bytearray(xls(TABLE)), "EncryptedPackage\0".encode("utf-16-le")
    at = data.index("Workbook".encode("utf-16-le"))
    data[at : at + 66] = name.ljust(64, b"\0") + struct.pack("<H", len(name))
    return bytes(data)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"$FL2@(#) SPSS DATA FILE" + bytes(99), "SPSS.*Save As"),
        (b"<stata_dta><header>" + bytes(99), "Stata.*export delimited"),
        (b"\x72\x02\x01\x00\x02\x00" + bytes(99), "Stata"),
        (b'<?xml version="1.0"?>\n<GraphPadPrismFile><d>1</d>', "Prism.*Export"),
        (b"<html><table><td>1</td>", "web page"),
        (gzip.compress(b"a,b\n1,2\n"), "unpack"),
        (locked_xls(), "password.*save a copy"),
        (locked_xlsx(), "password.*save a copy"),
        (archive({"content.xml": "", "META-INF/manifest.xml": "<encryption-data/>"}), "password"),
        (xls(TABLE)[:700], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(sample, content, message):
    values, said = sample(content)
    assert values is None and re.search(message, said)


_VALUES = np.random.default_rng(1).normal(50, 9, 6500).round(3).tolist()
LARGE = ["id,g,v", *(f"{i},{'AB'[i % 2]},{v}" for i, v in enumerate(_VALUES))]


@pytest.mark.parametrize(
    "line",
    [
        *("7,A,1.5", "7,A,", "7,A,NA", "7,A,-nan", "7,A,inf", "7,A,1e999", "7,A,1_0", "7,A,oops"),
        *('7,"A", 1.5 ', '7, "A",1.5', '"7\n8",A,1.5', '7,A,"1.5', '7,A,"1,5"', "7,A,1,5", "7,A"),
        *(
            "7,A,.-5",
            "7,A,1.2.3",
            "7,A,1.5e3",
            "7,A,1.5 ",
            "7.5,A,1",
            "7,A.,1",
            "7,A,0.12345678901234567",
        ),
        *("", "#7,A,1.5", "7,A,5%", "7,C,1.5", "7,A,9007199254740993"),
    ],
)
def test_numpy_reads_a_large_file_as_we_do(sample, monkeypatch, line):
    # The line ends a chunk, where an open quote is hardest to see.
    content = "\n".join([*LARGE[:4000], line, *LARGE[4000:], "", "Mean,A,50"])
    monkeypatch.setattr(text, "_BULK_CHUNK", 2000)
    pieces, parsed = [], bulk.Bulk.parsed
    monkeypatch.setattr(bulk.Bulk, "parsed", lambda *a: pieces.append(parsed(*a)) or pieces[-1])
    quick = sample(content, "--value v --group g")
    assert pieces and (line != "7,A,1.5" or pieces[0].numbers[2] is not None)
    monkeypatch.setattr(bulk.Bulk, "like", lambda *_: None)
    assert quick == sample(content, "--value v --group g")


def test_a_fraction_far_down_a_column_of_whole_numbers(sample):
    values = [*range(3000), 1.5, *range(50)]
    assert sample("\n".join(map(str, ["v", *values])), "--column v")[0] == [values]
