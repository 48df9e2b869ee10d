import csv
import io
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas
import pytest
from sheets import xlsx

from pvbench.reading import file_bytes
from pvbench.reading.groups import read_groups
from pvbench.reading.request import ReadRequest

A, B = [5.1, 4.75, 1206.5], [7.5, -8.125, 6.0, 9.25]
WIDE = [["Größe", "b"], *zip([*A, ""], B, strict=True)]
LONG = [["kind", "size"], *(["Größe", a] for a in A), *(["b", b] for b in B)]


def text_of(table, separator=",", end="\n", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=end, **options).writerows(table)
    return out.getvalue()


def commas(table):
    return [[str(cell).replace(".", ",") for cell in row] for row in table]


def with_row_names(table, corner):
    return [[*corner, *table[0]], *([i + 1, *row] for i, row in enumerate(table[1:]))]


@pytest.fixture
def read(tmp_path):
    def run(content, **flags):
        (file := tmp_path / "data").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        groups = read_groups(str(file), ReadRequest(**flags))
        return [[None if np.isnan(v) else v for v in values.tolist()] for values in groups.values]

    return run


FORMS = {
    "plain": text_of,
    "tabs": lambda table: text_of(table, "\t"),
    "pipes": lambda table: text_of(table, "|"),
    "crlf": lambda table: text_of(table, end="\r\n"),
    "cr": lambda table: text_of(table, end="\r"),
    "quoted": lambda table: text_of(table, quoting=csv.QUOTE_ALL),
    "spaced": lambda table: text_of(table).replace(",", " , "),
    "semicolons and commas": lambda table: text_of(commas(table), ";"),
    "quoted commas": lambda table: text_of(commas(table)),
    "declared separator": lambda table: "sep=;\n" + text_of(table, ";"),
    "grouped thousands": lambda table: text_of(table).replace("1206.5", '"1,206.5"'),
    "grouped by points": lambda table: text_of(commas(table), ";").replace("1206", "1.206"),
    "true minus": lambda table: text_of(table).replace("-", "−"),
    "title": lambda table: "Trial 7 of 2024\n\n" + text_of(table),
    "title with a comma": lambda table: "Trial 7, second run\n" + text_of(table),
    "padded title": lambda table: "Results,\n" + text_of(table),
    "comments": lambda table: "# 3 runs, 2 groups\n" + text_of(table),
    "blank rows": lambda table: text_of(table).replace("\n", "\n\n") + ",\n",
    "trailing separators": lambda table: text_of(table).replace("\n", ",\n"),
    "row names": lambda table: text_of(with_row_names(table, [""])),
    "row names without a corner": lambda table: text_of(with_row_names(table, []), "\t"),
    "aligned": lambda table: "".join(f"{a:>9} {b:>9}\n" for a, b in table),
    "aligned with commas": lambda table: "".join(f"{a:<9}{b}\n" for a, b in commas(table)),
    "workbook": lambda table: xlsx(notes=[["see over"]], data=[["A title"], [], *table]),
    **{
        name: lambda table, name=name: text_of(table).encode(name)
        for name in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac_roman",
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_reads_the_same(read, form):
    wide, long = FORMS[form](WIDE), FORMS[form](LONG)
    assert read(wide) == read(long) == [A, B]
    assert read(wide, columns=("B", "größe")) == [B, A]
    assert read(long, value="SIZE", group="Kind", levels=("b", "größe")) == [B, A]


PROSE = "Data file 83\nObservations = 249 and 79\n   1. Response variable\n   SKIP 25\n \n"


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        (
            PROSE
            + "  Mpg     Mpg\n (U.S.) (Japan)\n------------\n  18  24\n  15  -999\n  16  -999.0\n",
            {"missing": ("-999",)},
            [[18, 15, 16], [24, None, None]],
        ),
        (
            "1 Factor\n2 Levels\n\nData:  Lab   Wt\n" + "  1  5.5\n  2  6.5\n" * 3,
            {"value": "wt", "group": "lab"},
            [[5.5] * 3, [6.5] * 3],
        ),
        ("a,b\n1,2\n3\n4\n5\n", {}, [[1, 3, 4, 5], [2]]),
        ("id,a,b\nx,1,2\ny,3,4\nTotal,4,6\n", {}, [[1, 3], [2, 4]]),
        ("a,b\nNA,2\n,3\n4,n/a\n5,6\n", {}, [[None, None, 4, 5], [2, 3, None, 6]]),
        (",a,b,c\n1,5,x-1,Area 1\n2,7,x-2,Area 2\n", {"columns": ("a",)}, [[5, 7]]),
        ("1.5 2.5\n3.5 4.5\n", {}, [[1.5, 3.5], [2.5, 4.5]]),
        ("weight\n1,5\n7,25\n3\n", {}, [[1.5, 7.25, 3]]),
        ("1,5\n7,25\n", {"decimal": "comma"}, [[1.5, 7.25]]),
        ("a;b\n1,234;2,345\n", {"decimal": "point"}, [[1234], [2345]]),
        ("a;b\n1,234;2,5\n", {}, [[1.234], [2.5]]),
        ("2019,2020\n1.5,2\n3,4\n", {"columns": ("2020", "2019")}, [[2, 4], [1.5, 3]]),
        ("1,2\n1.5,2\n3,4\n", {"header_row": 1}, [[1.5, 3], [2, 4]]),
        (",0,1\n0,1.5,2\n1,3,4\n", {}, [[1.5, 3], [2, 4]]),
        ("a,b\nmg,mg\n1,2\n3,4\n", {"skip_rows": frozenset([2])}, [[1, 3], [2, 4]]),
        (
            "my arm     my value\nlow dose   1.5\nlow dose   2\nnone       3\nnone       4\n",
            {},
            [[1.5, 2], [3, 4]],
        ),
        ("g,v\nA,1\na,2\nb,3\nB,4\n", {}, [[1, 2], [3, 4]]),
        ("g,v\nA,1\nA,2\na,3\na,4\n", {}, [[1, 2], [3, 4]]),
        ("group,v\n1,5\n1.0,6\n2,7\n2,8\n", {}, [[5, 6], [7, 8]]),
        (
            "id,g,v\n1,a,1\n2,a,2\n3,a,3\n2,b,20\n1,b,10\n",
            {"pair_by": "id"},
            [[1, 2, 3], [10, 20, None]],
        ),
        (
            "группа,вес\nа,1\nа,2\nб,3\n".encode("cp1251"),
            {"value": "вес", "group": "группа"},
            [[1, 2], [3]],
        ),
        (xlsx(one=WIDE, two=[["x"], [1 / 3], [2]]), {"sheet": "TWO"}, [[1 / 3, 2]]),
    ],
    ids=lambda value: "",
)
def test_quirks(read, content, flags, expected):
    assert read(content, **flags) == expected


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("a,b\n1,2\n3,x4\n5,6\n", {}, r"row 3, column 2 \(b\): 'x4'"),
        ("a,b\n#DIV/0!,2\n3,4\n5,6\n", {}, r"row 2, column 1 \(a\): '#DIV/0!'"),
        ("g,v\na,oops\na,2\nb,3\nb,4\n", {}, "row 2, column 2"),
        ("v\noops\n2\n3\n", {}, "rows 1 and 2.*--header-row"),
        ("v\noops\n2\n3\n", {"columns": ("v",)}, "row 2, column 1"),
        ("v\n" + "1.5\n" * 5000 + "1_000\n", {}, "row 5002, .*'1_000'"),
        ("a,b\n1,2\n1e999,4\n", {}, "row 3.* is infinite"),
        ('a,b\n"1,234",2\n3,4\n', {}, "row 2.*'1,234'.*--decimal"),
        ('a,b\n"1,234",2.5\n3,4\n', {}, "'1,234'.*--decimal"),
        ("a;b\n1.234;2\n3;4\n", {}, r"'1\.234'.*--decimal"),
        ("a;b\n1,5;2.5\n3,5;4\n", {}, "row 2.*decimal comma"),
        ('a,b\n"1.234,5",2.125\n980,3.375\n', {}, r"'2\.125'.*--decimal"),
        ("1,5\n7,25\n", {}, "row 1.*--decimal"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "row 2 .*--skip-rows 2"),
        ("a b c\n1.25 2 3\n1 2.5 3\n44 5\n", {"columns": ("a", "b")}, "row 4 .*--skip-rows 4"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {"columns": ("a", "b")}, "row 2 .*--skip-rows 2"),
        (
            "who,x,y,note\nAl,1,2,a\nBo, Jr,3,4,b\nCy,5,6,c\n",
            {"columns": ("y",)},
            "row 3 .*--skip-rows 3",
        ),
        ("a,b,c\n1,2,3\n4,5,6\n", {}, "(?s)3  c: numbers.*--columns a b"),
        ("a,b\n1,\n2,\n", {}, "2  b: empty"),
        ("x,y\n" + "".join(f"{i + 1},{i * i}\n" for i in range(20)), {}, "x: row numbers"),
        ("g,v\na,1\nb,2\nc,3\na,4\n", {}, "'a', 'b' and 'c'.*--levels"),
        ("g,v\na,1\nb,2\na,4\n", {"levels": ("a", "z")}, "unknown group .* 'z'"),
        ("len,w\n1,2\n3,4\n", {"columns": ("lenn", "w")}, "Did you mean 'len'"),
        ("a,a\n1,2\n3,4\n", {"columns": ("a",)}, "1 and 2.*'a'"),
        ("id,g,v\n1,a,1\n1,a,2\n1,b,3\n2,b,4\n", {"pair_by": "id"}, "more than once"),
        ("id,g,v\n1,a,1\n2,a,2\n2,b,3\n1,b,4\n", {"paired": True}, "--pair-by"),
        ("a,b\n$5,6\n$7,8\n", {}, "1  a: text.*'\\$5' has a unit"),
        ("who,v\nAl,oops\nBo,2\nCy,3\n", {}, "--header-row"),
        ('v,note\n1,a\n2,"b\n3,c\n4,d\n', {}, "quote.*row 3"),
        ("a,b\n1.5,2\n3.5,7\n5.5,6\n8.5,9\n", {"columns": ("1", "7")}, "unknown column '7'"),
        ("a,b\n1.5,7\n3.5,4\n5.5,6\n", {"columns": ("1", "7")}, "unknown column '7'"),
        ("", {}, "empty"),
        ("a,b\n", {}, "no numbers"),
        (bytes(range(256)), {}, "text.*workbook"),
        ("a," * 20000 + "\n" + "1," * 20000, {}, "limit.*16,384"),
        (xlsx(one=WIDE)[:500], {}, "damaged"),
        (xlsx(one=WIDE, two=WIDE), {}, "--sheet"),
        (xlsx(one=[*WIDE, ["#DIV/0!", 1]]), {}, "row 6.*'#DIV/0!'"),
        (xlsx(one=[*WIDE, ["=A2+1", 1]]), {}, r"row 6.*'=A2\+1'"),
    ],
    ids=lambda value: "",
)
def test_refusals_name_the_cause(read, content, flags, message):
    with pytest.raises(ValueError, match=message):
        read(content, **flags)


def test_sizes_past_the_limits_are_refused_before_reading(read, tmp_path):
    with open(sparse := tmp_path / "sparse.csv", "wb") as file:
        file.truncate(file_bytes.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="2 GiB"):
        read_groups(str(sparse), ReadRequest())
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(out)
    with pytest.raises(ValueError, match="200,000,000 cells"):
        read(out.getvalue())


@pytest.mark.parametrize(
    "note",
    [b"x" * 200_000, b"a\0b", b"caf\xe9 \x81", b"one, two", b'"two\nlines"', b"#REF!", b"1e999"],
    ids=["long", "nul", "bytes", "comma", "lines", "error", "infinite"],
)
def test_a_cell_in_a_column_that_was_not_asked_for_does_no_harm(read, note):
    content = b"a,b,note\n1,2,ok\n3,5," + note + b"\n4,9,ok\n"
    assert read(content, columns=("a", "b")) == [[1, 3, 4], [2, 5, 9]]


_WRITE_DATASETS = """
set.seed(1)
for (name in sample(Filter(function(n) is.data.frame(get(n)), ls("package:datasets")), 25))
  for (numbered in c(TRUE, FALSE))
    write.csv(get(name), paste0(name, numbered, ".csv"), row.names = numbered)
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_rs_own_tables_are_read_whole(tmp_path):
    subprocess.run(["Rscript", "-e", _WRITE_DATASETS], cwd=tmp_path, check=True)
    checked = 0
    for file in tmp_path.glob("*.csv"):
        numeric = pandas.read_csv(file).select_dtypes("number")
        for name in numeric.columns.drop("Unnamed: 0", errors="ignore"):
            (values,) = read_groups(str(file), ReadRequest(columns=(name,))).values
            # The parser of pandas may be off in the last bit.
            expected = pytest.approx(numeric[name].dropna().tolist(), rel=1e-15, abs=0)
            assert values[~np.isnan(values)].tolist() == expected, file
            checked += 1
    assert checked > 100
