"""Workbooks, files that are not ours to read, and files of many chunks."""

import gzip
import io
import random
import re
import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from sheets import archive, ods, xls, xlsx

from pvbench.reading.table import CHUNK_ROWS

WORKBOOKS = [xlsx, xls, ods]
TABLE = [["a", "b"], [3, 7.5], [4, 8], [1, 6.25], [2.1, 9]]
VALUES = [[3, 4, 1, 2.1], [7.5, 8, 6.25, 9]]


def xlsb(cells, hidden=()):
    """Its second sheet is a chart. A float is formatted as a duration if it is over a million."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + (
            bytes([len(body)]) + body
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, isinstance(value, float) and abs(value) > 1e6)
        if code := {"#DIV/0!": b"\x07", "#SPILL!": b"\x2d"}.get(value):
            return record(11, place + code + bytes(10))
        text = isinstance(value, str)
        return (
            record(6, place + wide(value)) if text else record(5, place + struct.pack("<d", value))
        )

    rows = b"".join(
        record(0, struct.pack("<I7xB5x", i, 0x10 * (i in hidden)))
        + b"".join(map(cell, range(len(row)), row))
        for i, row in enumerate(cells)
    )
    size = record(148, struct.pack("<4I", 0, len(cells) - 1, 0, 1))
    entry = record(156, bytes(8) + wide("rId1") + wide("data"))
    link = '<Relationship Id="rId1" Type="/worksheet" Target="worksheets/sheet1.bin"/>'
    entry += record(156, bytes(8) + wide("rId2") + wide("chart"))
    link += '<Relationship Id="rId2" Type="/chartsheet" Target="chartsheets/sheet1.bin"/>'
    formats = b"".join(record(47, struct.pack("<HH12x", 0, code)) for code in (0, 46))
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
            "xl/styles.bin": record(617, struct.pack("<I", 2)) + formats,
            "xl/chartsheets/sheet1.bin": record(129) + record(130),
            "xl/worksheets/sheet1.bin": record(129) + size + record(145) + rows + record(146),
        }
    )


@pytest.mark.parametrize("save", [*WORKBOOKS, xlsb])
def test_an_error_cell_is_named(sample, save):
    content = save([*TABLE[:2], [5, "#DIV/0!"], *TABLE[2:]])
    values, message = sample(content)
    assert values is None and "cell B3" in message and "'#DIV/0!'" in message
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
    assert values is None and re.search("B2.*never computed", message)


def test_a_computed_zero_is_a_value_and_a_formula_of_the_column_is_not(sample):
    content = written_by_xlsxwriter([*FORMULAS, ["", "=TRIMMEAN(B2:B5,0.5)"]], [-1, 0, -3, -2, -1])
    values, notes = sample(content)
    assert values == [VALUES[0], [-1, 0, -3, -2]] and "formula" in notes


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


def edited(content, pattern, replacement):
    """An xlsx file with its sheets' XML changed."""
    with zipfile.ZipFile(io.BytesIO(content)) as file:
        parts = {name: file.read(name) for name in file.namelist()}
    sheets = [name for name in parts if name.startswith("xl/worksheets/sheet")]
    return archive(parts | {name: re.sub(pattern, replacement, parts[name]) for name in sheets})


@pytest.mark.parametrize("style", ["yyyy-mm-dd", "[h]:mm:ss"])
@pytest.mark.parametrize("huge", [3e6, 2.0**40, 1e15 + 1, -1e20])
def test_a_huge_number_formatted_as_a_date(sample, huge, style):
    book, new = openpyxl.load_workbook(io.BytesIO(xlsx(TABLE))), io.BytesIO()
    book["data"].cell(2, 4, huge).number_format = style
    book.save(new)
    book, old = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for i, row in enumerate(TABLE):
        sheet.write(i, 0, row[0]), sheet.write(i, 1, row[1])
    sheet.write(1, 3, huge, xlwt.easyxf(num_format_str=style))
    book.save(old)
    for content in (
        new.getvalue(),
        old.getvalue(),
        xlsb([TABLE[0], [*TABLE[1], huge], *TABLE[2:]]),
    ):
        assert sample(content, "--columns a b")[0] == VALUES


def test_an_error_that_calamine_does_not_know(sample):
    table = [[*TABLE[0], "c"], [*TABLE[1], "#DIV/0!"], *([*row, 1] for row in TABLE[2:])]
    spilt = xlsb([[*TABLE[0], "c"], [*TABLE[1], "#SPILL!"], *TABLE[2:]])
    assert sample(spilt, "--columns a b")[0] == VALUES
    for name in ("#SPILL!", "#CALC!", "#GETTING_DATA"):
        content = edited(xlsx(table), b"#DIV/0!", name.encode())
        assert sample(content, "--columns a b")[0] == VALUES
        assert re.search(f"C2.*'{name}'", sample(content, "--column c")[1])


def test_cells_that_do_not_say_where_they_stand(sample):
    content = edited(xlsx([*TABLE[:2], [5, "#DIV/0!"], *TABLE[2:]]), rb' r="\w+"', b"")
    assert "cell B3" in sample(content)[1]


@pytest.mark.parametrize("total", [{"total_function": "max"}, {"total_function": "count"}, None])
def test_a_tables_total_row(sample, total):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet, totals = book.add_worksheet(), (total or {}) | {"total_value": 4}
        heads = [{"header": name} | totals for name in TABLE[0]]
        sheet.add_table("A1:B6", {"data": TABLE[1:], "total_row": True, "columns": heads})
        if not total:  # typed in by hand
            sheet.write_row("A6", [4, 9])
    assert sample(out.getvalue())[0] == VALUES


def test_a_formula_over_a_tables_column_and_one_within_its_row(sample):
    content = written_by_xlsxwriter([*TABLE, ["", "=MEDIAN(Table1[b])"]], [7.75])
    assert sample(content)[0] == VALUES
    content = written_by_xlsxwriter([*TABLE, [5, "=Table1[[#This Row],[a]]*2"]], [10])
    assert sample(content)[0] == [[*VALUES[0], 5], [*VALUES[1], 10]]


def test_a_formula_of_the_column_in_ods(sample):
    with zipfile.ZipFile(io.BytesIO(ods([*TABLE, ["", 7.75]]))) as file:
        parts = {name: file.read(name) for name in file.namelist()}
    formula = b'office:value="7.75" table:formula="of:=MEDIAN([.B2:.B5])"'
    parts["content.xml"] = parts["content.xml"].replace(b'office:value="7.75"', formula)
    assert sample(archive(parts))[0] == VALUES


@pytest.mark.parametrize("save", [*WORKBOOKS, xlsb])
def test_hidden_rows_are_data_and_are_pointed_out(sample, save):
    values, notes = sample(save(TABLE, hidden=[2, 3]))
    assert values == VALUES and re.search("2 hidden.*row 3", notes)
    assert "hidden" not in sample(save(TABLE, hidden=[2]), "--skip-rows 3")[1]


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


_PIECES = [
    *"0159+-.,eE_ %x欠１٣−\t",
    "NA",
    "nan",
    "inf",
    "1e999",
    "9007199254740993",
    "0.125",
    "12",
]


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_a_cell_is_read_alike_wherever_it_stands(sample, separator, mark):
    """Among the first rows, at a chunk's start, far down, and in a small file."""
    rng, size = random.Random(separator), 3 * CHUNK_ROWS
    for _ in range(12):
        cell = "".join(rng.choices(_PIECES, k=rng.randint(1, 3)))
        cell = f'"{cell}"' if separator in cell else cell
        usual = rng.choice([["3", "41", "7"], [f"3{mark}5", f"41{mark}25", "7"]])
        outcomes = []
        for count, row in [(30, 9), *((size, row) for row in (9, CHUNK_ROWS, 2500))]:
            lines = [f"{usual[i % 3]}{separator}{i % 7}" for i in range(count)]
            lines.insert(row - 2, f"{cell}{separator}1")
            values, said = sample("\n".join([f"a{separator}b", *lines]), "--columns a b")
            if values:
                outcomes.append(values[0][row - 2] if len(values[0]) > count else "missing")
            else:
                outcomes.append(re.sub(rf"(row|rows) {row}\b", "row", said))
        assert outcomes == outcomes[:1] * 4, cell


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("欠", "row 3002, column 1 .*'欠'"),
        ('"1', "quote.*row 3002"),
    ],
)
def test_text_far_down_a_column_of_whole_numbers(sample, cell, message):
    lines = [f"{i % 50},{i % 7}" for i in range(5000)]
    lines[3000] = f"{cell},1"
    assert re.search(message, sample("\n".join(["a,b", *lines]), "--columns a b")[1])


def test_a_fraction_far_down_a_column_of_whole_numbers(sample):
    values = [*range(3000), 1.5, *range(50)]
    assert sample("\n".join(map(str, ["v", *values])), "--column v")[0] == [values]
