"""Sheets that hold more than their data."""

import random
import re
from itertools import zip_longest
from statistics import mean, pstdev, stdev, variance

import numpy as np
import pytest
from sheets import FORMATS, text, xlsx

from pvbench import InputError
from pvbench.reading.groups import read_groups
from pvbench.reading.request import ReadRequest

DRY = [12.5, 14.1, 9.8, 11.2, 15.6, 13.3, 10.9, 12.2]
WET = [14.9, 15.2, 13.1, 12.0, 19.4, 15.5, 14.2, 12.9]
MORE = [*WET, 16.1, 13.7, 17.3, 12.4]
ROWS = [list(pair) for pair in zip(DRY, WET, strict=True)]
WIDE = [["Dry", "Wet"], *ROWS]
NUMBERED = [["id", "Dry", "Wet"], *([i + 1, *row] for i, row in enumerate(ROWS))]
NAMED = [["who", "Dry", "Wet"], *([who, *row] for who, row in zip("ABCEGHIJ", ROWS, strict=True))]
LONG = [["soil", "cover"], *(["Dry", v] for v in DRY), *(["Wet", v] for v in WET)]
MEANS, SDS = [12.45, 14.65], [round(stdev(DRY), 4), round(stdev(WET), 4)]
NAMES, BY_SOIL = "--columns Dry Wet", "--value cover --group soil"


def t_table(names=("Dry", "Wet"), labels=("Mean", "Variance", "Observations")):
    pairs = MEANS, [variance(DRY), variance(WET)], [8, 8]
    singles = 0, 13, -2.112, 0.0273, 1.7709, 0.0546, 2.1604
    rows = [[label, *pair] for label, pair in zip(labels, pairs, strict=True)]
    rows += [[f"line {'abcdefg'[i]}x", figure] for i, figure in enumerate(singles)]
    return [["t-Test: Two-Sample"], [], ["", *names], *rows]


def beside(left, right, gap=1):
    width = max(map(len, left)) + gap
    pairs = zip_longest(left, right, fillvalue=[])
    return [[*a, *[""] * (width - len(a)), *b] for a, b in pairs]


def columns(*cells):
    return [list(row) for row in zip_longest(*cells, fillvalue="")]


SIDE_TABLES = {
    "beside": beside(WIDE, t_table()),
    "with no column between": beside(NUMBERED, t_table(), 0),
    "beside numbered rows": beside([*NUMBERED, ["Mean", *MEANS]], t_table()),
    "under a title": beside(WIDE, [[], [], ["T-test"], *t_table()[3:]], 0),
    "to the left": beside(t_table(), WIDE),
    "below": [*WIDE, [], *t_table()],
    "below, in another language": [*NUMBERED, [], *t_table(labels=("Wastani", "Tofauti", "Idadi"))],
    "above": [*t_table(("Variable 1", "Variable 2")), [], *WIDE],
    "notes below": [*WIDE, [], ["Question 1"], ["design:", "same plots twice"], ["level:", 0.95]],
}


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("kind", SIDE_TABLES)
def test_side_tables_in_every_format(sample, kind, form):
    content = FORMATS[form](SIDE_TABLES[kind])
    assert sample(content, NAMES)[0] == sample(content)[0] == [DRY, WET]


@pytest.mark.parametrize(
    ("table", "flags", "note"),
    [
        ([*WIDE, [], MEANS], NAMES, "row 11.*mean"),
        ([*WIDE, MEANS, SDS, [8, 8]], "", "rows 10 to 12"),
        ([*WIDE, [], [12.5, 14.7]], "--columns 1 2 --paired", "row 11"),
        ([*WIDE, [99.6, 117.2]], NAMES, "sum"),
        ([*NUMBERED, ["Avg", *MEANS]], NAMES, "row 10"),
        ([*NUMBERED, ["Wastani", 12.5, 14.7]], NAMES, "row 10"),
        ([*NAMED, ["Moyenne", 12, 15]], NAMES, "row 10"),
        ([*NAMED, ["Min", 9.8, 12], ["Max", 15.6, 19.4]], NAMES, "'Min'"),
        ([*NUMBERED, [], ["p-value", 0.0014]], NAMES, "'p-value'"),
        ([*WIDE, [8, 8], MEANS, SDS], NAMES, "rows 10 to 12.*count"),
        ([*WIDE, [12.35, 14.55], MEANS], NAMES, "rows 10 to 11.*median"),
        ([*NAMED, ["SD", pstdev(DRY), pstdev(WET)]], NAMES, "population standard deviation"),
        ([*NUMBERED, ["Mean", 12.1, 14.2]], "--columns 2 3", "'Mean'"),
        ([*NAMED, ["Avg", 12.9, 14.65]], NAMES, "'Avg'"),
        ([*WIDE, [12.93, 14.65]], NAMES, "row 10"),
        ([*WIDE, ["p-value", 0.0014]], NAMES, "row 10"),
        ([*WIDE, [12.1, 14.2, "<- mean"]], NAMES, "'<- mean'"),
        (
            [*WIDE, [], [*MEANS, "<- mean"], [], ["", 7, "<- df"], ["", 13.1]],
            NAMES,
            "rows 11 to 14",
        ),
        ([*WIDE, MEANS, [], [1.5, 2.5], [3.5, 4.0], [5.5, 7.5]], NAMES, "rows 10 to 14"),
        ([*NUMBERED, ["", 12.5, 14.7]], NAMES, "mean"),
        ([*NAMED, ["Class average", 12.5, 14.7]], NAMES, "row 10"),
        ([*NAMED, [], ["95% CI lower", 10.9, 12.8]], NAMES, "'95% CI lower'"),
        ([*NAMED, [], ["Range", 5.8, 7.4]], NAMES, "'Range'"),
        ([*WIDE, [], ["H0: no change"], ["alpha", 0.05], ["df", 7]], NAMES, "rows 11 to 13"),
        ([*WIDE, [], ["Bin", "Frequency"], [10, 1], [15, 11], ["More", 4]], NAMES, "'Bin'"),
        (beside(WIDE, [["", "Dry", "Wet"], ["n", 8, 8], ["M", *MEANS]]), NAMES, "column 1 .Dry"),
        (
            columns(
                ["soil", "Dry", *[""] * 7, "Mean", "SD", "Wet", *[""] * 7, "Mean", "SD"],
                ["cover", *DRY, MEANS[0], SDS[0], *WET, MEANS[1], SDS[1]],
            ),
            BY_SOIL,
            "4 rows",
        ),
        ([*WIDE, ["Source: the lab book"]], "", "'Source"),
        ([*LONG, [], ["Dry", MEANS[0]], ["Wet", MEANS[1]]], BY_SOIL, "row 19"),
        ([*LONG, [], ["Mean", 13.55], ["SD", 2.3]], BY_SOIL, "2 rows"),
        ([*LONG, [], LONG[0], ["Dry", MEANS[0]], ["Wet", MEANS[1]]], BY_SOIL, "rows 19 to 21"),
        (beside(WIDE, [["Dry", "Wet"], MEANS, SDS]), NAMES, "column 1 .Dry"),
        ([*LONG[:9], [], LONG[0], *LONG[9:]], BY_SOIL, "rows 2 to 19"),
        ([*NUMBERED, [], ["size", 8], ["alpha", 0.05]], NAMES, "'size'"),
        ([WIDE[0], [1990, 1991], ["-----", "-----"], *ROWS], NAMES, "header.* rows 1 to 2"),
        (beside(LONG, t_table()), "", "column 1 .soil"),
        (
            [LONG[0], *([k * (i % 8 == 0), v] for i, (k, v) in enumerate(LONG[1:]))],
            BY_SOIL,
            "covers",
        ),
        ([WIDE[0], ["cm", "cm"], *ROWS], "", "header.* rows 1 to 2"),
        ([LONG[0], ["", "(%)"], *LONG[1:]], BY_SOIL, "header.* rows 1 to 2"),
        ([["Soil", "Soil"], *WIDE], "--columns 'Soil Dry' 'soil wet'", "header.* rows 1 to 2"),
        ([["id", "Cover"], ["", "Dry", "Wet"], *NUMBERED[1:]], NAMES, "rows 3 to 10"),
        ([WIDE[0], *([f"{a}%", f"{b} %"] for a, b in ROWS)], "", "percentages"),
        ([*WIDE[:4], [], [], *WIDE[4:8], [], WIDE[8]], NAMES, "rows 2 to 12"),
        (beside([["x"], [3], [4]], [[], *WIDE, [1, 2]]), "--range C2:D10", "header.* row 2"),
        ([*WIDE, [1, 2]], f"{NAMES} --range a2:b9", "rows 2 to 9"),
        ([*WIDE, [1, 2], [3, 4], [5, 6]], "--skip-rows 10-11 --skip-rows 12", "rows 2 to 9"),
        (columns(["Dry", *DRY, "", "Wet", *WET]), "--range A1:A9,A11:A19", "A11:A19"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_left_out_is_said(sample, table, flags, note):
    for save in (text, xlsx):
        values, notes = sample(save(table), flags)
        assert values == [DRY, WET], notes
        assert re.search(note, notes, re.IGNORECASE), notes


@pytest.mark.parametrize(
    "under", [lambda v: ["", mean(v)], lambda v: [mean(v), stdev(v)], lambda v: ["Mean", mean(v)]]
)
def test_a_summary_under_each_of_two_unequal_columns(sample, under):
    table = columns(["Dry", *DRY, *under(DRY)], ["Wet", *MORE, *under(MORE)])
    assert sample(text(table), NAMES)[0] == [DRY, MORE]


@pytest.mark.parametrize(
    ("table", "last"),
    [
        ([*WIDE, [12.5, 17.0]], [12.5, 17.0]),
        ([*NUMBERED, [9, 12.5, 14.7]], [12.5, 14.7]),
        ([*NAMED, ["Max", 12.5, 13.0]], [12.5, 13.0]),
        ([*NAMED, [], ["SD", 11.0, 13.0]], [11.0, 13.0]),
        ([*NUMBERED, [], [9, 11.0, 13.0]], [11.0, 13.0]),
        ([*WIDE, [15.6, 19.4]], [15.6, 19.4]),  # the maxima
        ([*WIDE, [9.8, 12.0]], [9.8, 12.0]),  # the minima
        ([*WIDE, [12.35, 14.55]], [12.35, 14.55]),  # the medians
        ([*WIDE, [8, 8]], [8, 8]),  # the counts
        ([*NAMED, ["Max", 15.6, 13.0]], [15.6, 13.0]),
        ([*NAMED, ["Total Recall", 31.0, 13.0]], [31.0, 13.0]),
        ([*WIDE, [31.0, 13.0, "outlier?"]], [31.0, 13.0]),
        ([*WIDE, [11.0, 13.0, "mean of two readings"]], [11.0, 13.0]),
        ([*WIDE, [11.0, 13.0, "", "Mean", 12.3]], [11.0, 13.0]),
    ],
)
def test_a_last_row_that_is_data_is_kept(sample, table, last):
    assert sample(text(table), NAMES)[0] == [[*DRY, last[0]], [*WET, last[1]]]


@pytest.mark.parametrize(
    ("table", "flags", "remark"),
    [
        ([*WIDE, [12.5, 14.7]], NAMES, "row 10.*mean"),
        (
            columns(["v", 0, 9, 2, 7, 1, 12, 3, 0, 3, 4, 4.1]),
            "",
            "row 12.*mean",
        ),
        (
            [*NAMED[:4], ["Somme", 11.0, 13.0], *NAMED[4:]],
            NAMES,
            "row 5.*'Somme'",
        ),
    ],
)
def test_where_a_rule_nearly_holds_the_row_is_kept_with_a_remark(sample, table, flags, remark):
    values, notes = sample(text(table), flags)
    assert len(values[0]) == len(table) - 1 and re.search(f"Kept {remark}", notes)


@pytest.mark.parametrize(
    ("below", "of_dry", "of_wet"),
    [
        ([[12.5, 2.3]], "mean", "standard deviation"),
        ([[], [MEANS[0], SDS[1]]], "mean", "standard deviation"),
        ([[], [99.5, round(stdev(WET), 9)]], "column 2", "standard"),
    ],
)
def test_a_reason_that_holds_in_one_column_is_not_given_for_both(sample, below, of_dry, of_wet):
    notes = sample(text([*WIDE, *below]), NAMES)[1]
    assert re.search(rf"column 1 \(Dry\)[^.]*{of_dry}", notes)
    assert re.search(rf"column 2 \(Wet\)[^.]*{of_wet}", notes)


def test_a_summary_inside_a_given_range_gets_one_remark(sample):
    values, notes = sample(text([*NAMED, ["Mean", *MEANS], *NAMED[1:]]), f"{NAMES} --range A1:C18")
    assert len(values[0]) == 17 and notes.count("Kept row") == 1
    assert re.search("Kept row 10.*'Mean'.*mean", notes)


@pytest.mark.parametrize(
    "values",
    [
        [117.5, 117.5, 235, 235, 470, 470, 470, 705, 705, 940, 940, 1410],  # 470 is a sum
        [1 / 13, 2 / 13, 6 / 13, 3 / 13, 5 / 13, 1 / 13, 4 / 13],  # 3/13 is a mean
        [float(np.float32(v)) for v in (0.4, 0.1, 0.7, -1.7, 2.2, -0.3, 1.2, 2.6)],  # 2.6 is a sum
        [3, "", 1, 2, "", 5, 4, "", 2, 3, "", 1, 4, "", 3],  # blank rows for missing values
    ],
)
def test_patterns_in_real_data_are_no_summaries(sample, values):
    assert sample(text(columns(["v", *values])))[0] == [[v for v in values if v != ""]]


def test_a_match_to_seven_digits_amid_like_values_is_a_coincidence(sample):
    rng = random.Random(2)
    values = [round(rng.random(), 7) for _ in range(30)]
    values[24] = round(variance(values[:24]), 7)
    assert sample(text(columns(["v", *values])))[0] == [values]


def test_an_address_is_no_average(sample):
    streets = [f"{100 + i} {'1st Ave' if i > 5 else 'High St'}" for i in range(8)]
    table = columns(["address", *streets], ["Dry", *DRY])
    assert sample(text(table), "--column Dry")[0] == [DRY]


def test_a_column_of_replicate_means_is_data(sample):
    means = [27.06597, 27.618353, 25.803261, 27.401303, 29.023075, 26.755932]
    rows = [[gene, value + i] for i, gene in enumerate("ab") for value in means * 2]
    values = sample(text([["gene", "AvgCt"], *rows]))[0]
    assert values == [means * 2, [value + 1 for value in means * 2]]


def test_a_last_value_that_equals_the_mean_is_kept_above_the_true_summary(sample):
    x, y = [3, 5, 2, 4, 1, 3, 3], [4, 5, 3, 4, 2, 6, 4]
    table = columns(["id", *range(1, 8), "Mean"], ["x", *x, 3], ["y", *y, 4])
    assert sample(text(table), "--columns x y")[0] == [x, y]
    table = [*columns(["x", *x], ["y", *y]), [], [3, 4], [stdev(x), stdev(y)]]
    assert sample(text(table), "--columns x y")[0] == [x, y]
    x, y = x * 4, [*y * 3, 4, 5, 3, 4, 2, 6, 5]
    table = columns(*([name, *v, mean(v), stdev(v), 28] for name, v in (("x", x), ("y", y))))
    assert sample(text(table), "--columns x y")[0] == [x, y]


@pytest.mark.parametrize("remark", ["mean of 2", "max dose", "total loss", "late"])
@pytest.mark.parametrize("row", [4, 5, 8])
def test_a_column_of_remarks_holds_no_labels(sample, remark, row):
    table = [["id", "Dry", "Wet", "comment"], *NUMBERED[1:]]
    table[row] = [*table[row], remark]
    table.insert(5, [])
    assert sample(text(table), NAMES)[0] == [DRY, WET]


def test_remarks_to_the_left_of_the_data_are_no_labels(sample):
    values = DRY * 9
    remarks = ["" if i % 12 < 11 else f"redone on {'abcdef'[i // 12]}" for i in range(72)]
    table = columns(["note", *remarks], ["v", *values])
    assert sample(text(table), "--column v")[0] == [values]


OTHER = [[1.5, 2.5], [3.5, 4.0], [5.5, 7.5]]
BOTH = [[*DRY, 1.5, 3.5, 5.5], [*WET, 2.5, 4.0, 7.5]]
SECOND = [[1.5, 3.5, 5.5], [2.5, 4.0, 7.5]]


@pytest.mark.parametrize(
    ("table", "flags", "answers"),
    [
        ([*WIDE, [], [48.2, 3.1]], NAMES, [[DRY, WET], [[*DRY, 48.2], [*WET, 3.1]]]),
        ([*WIDE, [], [15.6, 19.4]], "", [[DRY, WET], [[*DRY, 15.6], [*WET, 19.4]]]),
        ([*WIDE, [], [0.1]], "--columns 1 2", [[DRY, WET], [[*DRY, 0.1], WET]]),
        (
            [*WIDE, [], [0.1, 0.2], [], [0.3, 0.4], [], ["Mean", 5]],
            f"{NAMES} --paired",
            [[DRY, WET], [[*DRY, 0.1, 0.3], [*WET, 0.2, 0.4]]],
        ),
        (
            [*LONG, [], ["Sizes"], ["Dry", 8], ["Wet", 8]],
            BY_SOIL,
            [[DRY, WET], [[*DRY, 8], [*WET, 8]]],
        ),
        (
            [*NUMBERED, ["Mean", *MEANS], *NUMBERED[1:], ["Mean", *MEANS]],
            NAMES,
            [[DRY, WET], [DRY * 2, WET * 2]],
        ),
        (
            [
                ["", *range(1, 13)],
                *([well, *row * 6] for well, row in zip("ABCDEFGH", ROWS, strict=True)),
            ],
            "--columns 2 3",
            [[WET, DRY], [[1, *DRY], [2, *WET]]],
        ),
        (
            [WIDE[0], MEANS, SDS, [], *ROWS],
            NAMES,
            [[DRY, WET], [[12.45, SDS[0], *DRY], [14.65, SDS[1], *WET]]],
        ),
        (
            [["id", 2019, 2020], *NUMBERED[1:]],
            "--columns 2 3",
            [[DRY, WET], [[2019, *DRY], [2020, *WET]]],
        ),
        ([WIDE[0], MEANS, [], *ROWS], NAMES, [[DRY, WET], [[12.45, *DRY], [14.65, *WET]]]),
        (columns(["Dry", *DRY, "lost"], ["Wet", *MORE]), NAMES, [[DRY, MORE]]),
        ([*WIDE, ["lost", "lost"]], NAMES, [[DRY, WET]] * 2),
        ([*WIDE, [], ["Trial two"], *OTHER], "--columns 1 2", [[DRY, WET], BOTH]),
        ([*WIDE, [], WIDE[0], *OTHER], NAMES, [[DRY, WET], SECOND, BOTH]),
        (beside([*WIDE, [], MEANS], [WIDE[0], *OTHER]), NAMES, [[DRY, WET], SECOND]),
        (columns(["Dry", *DRY, "", "Wet", *WET]), NAMES, [[DRY, WET]]),
    ],
    ids=lambda value: "",
)
def test_each_piece_of_advice_gives_what_it_says(sample, table, flags, answers):
    for content in (text(table), xlsx(table)):
        values, message = sample(content, flags)
        assert values is None
        advice = re.findall(r"`(--.*?)`", message)
        assert [sample(content, f"{flags} {flag}")[0] for flag in advice] == answers, message


@pytest.mark.parametrize(
    "table",
    [[*WIDE, [], [0.1, 0.2]], [*WIDE, [], WIDE[0], *OTHER], beside(WIDE, [WIDE[0], *OTHER])],
)
def test_advice_names_the_sheet_that_was_found(sample, table):
    content = xlsx(**{"other": [["x", "y"], *OTHER * 5], "my data": table})
    advice = re.findall(r"`(--.*?)`", sample(content, NAMES)[1])
    assert len(advice) > 1 and all(flags.startswith("--sheet 'my data'") for flags in advice)
    assert all(sample(content, f"{NAMES} {flags}")[0] for flags in advice)


def test_a_range_keeps_what_looks_like_a_summary_and_says_so(sample):
    values, notes = sample(text([*WIDE, MEANS]), "--range A1:B10")
    assert values == [[*DRY, 12.45], [*WET, 14.65]] and "Kept row 10" in notes


def test_a_header_of_three_lines_in_aligned_text(sample):
    lines = ["Two soils", "", "  H1      H2", "Height  Height", "Soil 1  Soil 2", "-" * 14]
    lines += [f"{a:6}  {b:6}" for a, b in ROWS] + ["", "From the lab book"]
    for flags in ("--columns 1 2", "--columns H1 H2", "--columns 'Soil 1' 'Soil 2'"):
        assert sample("\n".join(lines), flags)[0] == [DRY, WET]


def test_a_file_for_each_group(sample):
    first = [["id", "cover"], *enumerate(DRY)]
    second = [["id", "cover"], *reversed(list(enumerate(WET)))]
    assert sample(text(first), "", xlsx(second))[0] == [DRY, WET[::-1]]
    assert sample(text(first), "--column cover --pair-by id", xlsx(second))[0] == [DRY, WET]
    assert "--pair-by" in sample(text(first), "--paired", xlsx(second))[1]
    assert "blank rows" in sample("v\n1\n\n3\n7\n4\n", "--paired", "v\n2\n5\n\n9\n4\n")[1]
    # Skipping a row would take it from both files.
    files = text(columns(["v", *MORE])), text(columns(["v", *DRY, "", 0.1]))
    advice = re.findall(r"`(--.*?)`", sample(files[0], "", files[1])[1])
    answers = [sample(files[0], flags, files[1])[0] for flags in advice]
    assert answers == [[MORE, DRY], [MORE, [*DRY, 0.1]]]


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        (t_table(), NAMES, "results"),
        ([WIDE[0], ["12%", "13%"], ["14%", 0.15]], "", "percentage.*'0.15'"),
        (
            [["Dry", "", "Wet"], ["a", "b", "a", "b"], *beside(ROWS, ROWS, 0)],
            NAMES,
            "'Dry'.*1 or 2",
        ),
        ([["soil", "cover"], ["A", 1], ["", 2], ["B", 4], ["", 7]], "", "--group soil"),
        ([["Dry", "Dry", "Wet", "Wet"], *beside(ROWS, ROWS, 0)], NAMES, "1 and 2.*'Dry'"),
        ([["Dry", *DRY], ["Wet", *WET]], NAMES, "Transpose"),
        (
            [LONG[0], *([k * (i % 8 == 3), v] for i, (k, v) in enumerate(LONG[1:]))],
            BY_SOIL,
            "no label",
        ),
        (WIDE, "--range 1:9", "--range.*'1:9'"),
        (WIDE, "--range F1:G9", "no numbers.*F1:G9"),
        (WIDE, "--skip-rows 9-2", "--skip-rows.*'9-2'"),
    ],
)
def test_refusals(sample, table, flags, message):
    values, said = sample(text(table), flags)
    assert values is None and re.search(message, said)


def test_plain_data_never_lose_a_row(tmp_path):
    rng = random.Random(1)
    draws = (
        lambda: rng.randint(0, 1),
        lambda: rng.randint(1, 5),
        lambda: 10 * round(rng.gauss(30, 5)),
        lambda: round(rng.lognormvariate(1, 1), 1),
        lambda: rng.gauss(0, 1),
    )
    for _ in range(200):
        draw, n = rng.choice(draws), rng.choice([4, 6, 10, 20])
        x, y = ([draw() for _ in range(n)] for _ in "xy")
        who = rng.choices(["Ann", "Max", "Min", "SD", "N", "Bo", "Cy", "Di"], k=n)
        table = columns(["who", *who], ["x", *x], ["y", *y])
        table.insert(blank := rng.randint(1, 3 * n), [])
        (file := tmp_path / "data").write_bytes(text(table))
        try:
            groups = read_groups(str(file), ReadRequest(columns=("x", "y")))
        except InputError as question:
            assert "it is all data" in str(question) and blank in (2, n - 1, n)
        else:
            assert [own.tolist() for own in groups.values] == [x, y]
