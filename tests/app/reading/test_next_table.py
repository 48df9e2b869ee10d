"""Sheets with a second table, subtotals or side labels, and the advice that they get."""

import re
from statistics import mean

import pytest
from sheets import text, xlsx

DRY, WET = [12.5, 14.1, 9.8, 11.2, 15.6, 13.3], [14.9, 15.2, 13.1, 12.0, 19.4, 15.6]
LATER = [[11.9, 13.6, 10.4, 14.8], [15.5, 12.9, 16.1, 14.0]]
NAMES, BY_SOIL = "--columns Dry Wet", "--value cover --group soil"


def wide(dry, wet, means=False):
    rows = [[i + 1, *pair] for i, pair in enumerate(zip(dry, wet, strict=True))]
    return [["id", "Dry", "Wet"], *rows, *[["", mean(dry), mean(wet)]] * means]


def long(dry, wet, means=False):
    rows = [["Dry", i, v] for i, v in enumerate(dry)] + [["Wet", i, v] for i, v in enumerate(wet)]
    below = [[], ["Dry", "", mean(dry)], ["Wet", "", mean(wet)]]
    return [["soil", "plot", "cover"], *rows, *below * means]


SHAPES = [(wide, NAMES), (long, BY_SOIL)]


@pytest.fixture
def follow(sample):
    """The question about a table, and the values that each piece of its advice gives."""

    def run(table, flags, save=text):
        values, message = sample(save(table), flags)
        assert values is None, message
        advice = re.findall(r"`(--.*?)`", message)
        return message, [sample(save(table), f"{flags} {more}")[0] for more in advice]

    return run


@pytest.mark.parametrize(("shape", "flags"), SHAPES)
@pytest.mark.parametrize("between", [[], [[]], [["June"]], [[], [], ["", "", "June"], []]])
@pytest.mark.parametrize("means", [False, True])
def test_a_repeated_header_is_asked_about(follow, shape, flags, between, means):
    table = [["May"], *shape(DRY, WET, means), *between, *shape(*LATER, means)]
    message, answers = follow(table, flags, xlsx if means else text)
    together = [[DRY + LATER[0], WET + LATER[1]]] * (not means)
    assert answers == [[DRY, WET], LATER, *together]
    assert "May" in message and ("June" in message) == any(between)


@pytest.mark.parametrize(("shape", "flags"), SHAPES)
@pytest.mark.parametrize("column", [0, 1, 2, 5])
def test_a_title_below_a_blank_row_in_any_column(follow, shape, flags, column):
    table = [*shape(DRY, WET), [], [*[""] * column, "June"], *shape(*LATER)[1:]]
    assert follow(table, flags)[1] == [[DRY, WET], [DRY + LATER[0], WET + LATER[1]]]


@pytest.mark.parametrize(("shape", "flags"), SHAPES)
def test_a_table_with_other_names_is_left_out_with_a_note(sample, shape, flags):
    first = shape(DRY, WET)
    table = [*first, [], ["Kiln", "Load", "Heat"], *shape(*LATER)[1:]]
    values, notes = sample(text(table), flags)
    assert values == [DRY, WET] and f"rows {len(first) + 2} to {len(table)}" in notes


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ([*long(DRY, WET), ["Kiln", "Load", "Heat"], *long(*LATER)[1:]], BY_SOIL),
        ([*wide(DRY, WET), [], ["Dose", 1, 2], *wide(DRY * 3, WET * 3)[1:]], NAMES),
        ([*wide(DRY, WET), [], ["", 1, 2], *(["", 12.1, 14.2],) * 15], NAMES),
        (
            [["t", 5, 10], *wide(DRY, WET)[1:], ["t", 5, 10], *wide(*LATER)[1:]],
            "--columns 5 10 --header-row 1",
        ),
        ([*long(DRY, WET), *long(*LATER) * 4], BY_SOIL),
    ],
    ids=["no gap", "numbers for names", "no row numbers", "repeated numbers", "five tables"],
)
def test_other_headers_that_are_asked_about(follow, table, flags):
    assert follow(table, flags)[1][0] == [DRY, WET]


@pytest.mark.parametrize(
    "between", [[[], ["Wet"]], [[], ["Second soil"], ["soil", "plot", "cover"]], [[], ["Wet", 9]]]
)
def test_a_table_for_each_group_is_read_whole(sample, between):
    table = long(DRY, WET)
    table[7:7] = between
    assert sample(text(table), BY_SOIL)[0] == [DRY, WET]


def test_a_row_without_values_in_a_double_spaced_file_is_no_title(sample):
    rows = [[name, *pair] for name, *pair in zip("ABCEFG", DRY, WET, strict=True)]
    rows.insert(3, ["absent"])
    table = [line for row in [["who", "Dry", "Wet"], *rows] for line in (row, [])]
    assert sample(text(table), NAMES)[0] == [DRY, WET]


def test_a_first_value_that_equals_the_next_table_s_mean(follow):
    dry = [14.0, *DRY]
    table = [*long(dry, WET), [], *long([12.5, 15.5] * 5, [13.1, 14.9] * 5)]
    assert follow(table, BY_SOIL)[1][0] == [dry, WET]


@pytest.mark.parametrize("row", [3, 6])
@pytest.mark.parametrize(
    ("left", "right"),
    [
        ([], ["", "", 0.53, "<- SEM"]),
        ([], [0.53, "<- mean"]),
        ([], ["", "Total"]),
        ([0.53, "<- mean", ""], []),
        ([0.53, "Mean"], []),
        (["Average", ""], []),
    ],
)
def test_a_label_in_a_side_table_says_nothing_of_the_data(sample, left, right, row):
    rows = [["Dry", "Wet"], *zip(DRY, WET, strict=True)]
    table = [[*[""] * len(left), *cells] for cells in rows]
    table[1] += [12] * len(right)
    table[row] = [*left, *rows[row], *right]
    values, notes = sample(text(table), NAMES)
    assert values == [DRY, WET] and "labelled" not in notes


def test_row_numbers_belong_to_the_table_across_an_empty_column(sample):
    table = [[row[0], "", *row[1:]] for row in [*wide(DRY, WET), ["Median", 12.9, 15.0]]]
    assert sample(text(table), NAMES)[0] == [DRY, WET]


@pytest.mark.parametrize("total", ["Grand Total", "Gesamtergebnis", "Total général"])
@pytest.mark.parametrize("statistic", [sum, lambda values: round(mean(values), 2)])
@pytest.mark.parametrize("on_top", [True, False])
def test_a_pivot_table_s_subtotals(follow, total, statistic, on_top):
    table = [["Row Labels", "Dry", "Wet"]]
    for site, part in (("North", slice(3)), ("South", slice(3, 6))):
        rows = wide(DRY[part], WET[part])[1:]
        rows.insert(0 if on_top else 3, [site, statistic(DRY[part]), statistic(WET[part])])
        table += rows
    assert follow([*table, [total, statistic(DRY), statistic(WET)]], NAMES)[1][0] == [DRY, WET]


@pytest.mark.parametrize("totals", [[76.5, 90.2], [76.4, 90.3], [12.75, 15.03], [6, 6]])
def test_a_total_that_is_the_sum_mean_or_count_needs_no_question(sample, totals):
    assert sample(text([*wide(DRY, WET), ["Total", *totals]]), NAMES)[0] == [DRY, WET]


def test_a_total_that_nothing_explains_is_asked_about(follow):
    assert follow([*wide(DRY, WET), ["Total", 31.5, 40]], NAMES)[1] == [[DRY, WET]]


def test_blocks_side_by_side_are_offered_with_their_titles(follow):
    rows = [[*a[1:], "", *b[1:]] for a, b in zip(wide(*LATER), wide(DRY, WET), strict=False)]
    message, answers = follow([["Height", "", "", "Weight"], *rows], NAMES)
    assert re.search("A2:B.*Height.*\n.*Weight", message) and answers == [LATER, [DRY[:4], WET[:4]]]


@pytest.mark.parametrize(
    ("header", "flags"),
    [([2, 2, 10, 10], "2 4"), ([1, 1, 2, 2], "'#2' 4"), ([5, 5, 2, 9], "'#2' 2")],
)
def test_a_column_s_number_where_the_names_are_numbers(sample, header, flags):
    rows = [[i, a, 0, b, 0] for i, a, b in wide(DRY, WET)[1:]]
    content = text([["Time", *header], *rows])
    assert sample(content, f"--header-row 1 --columns {flags}")[0] == [DRY, WET]
    if header[0] == 5:
        assert "'#2' or 3" in sample(content, "--header-row 1 --columns 5 9")[1]


@pytest.mark.parametrize("save", [text, xlsx, lambda table: text(table, "\t")])
@pytest.mark.parametrize(("form", "unit"), [("{} s", "s"), ("{}µg/L", "µg/L"), ("${}", "$")])
@pytest.mark.parametrize(("first", "flags"), [(1, ""), (1, NAMES), (0, NAMES)])
def test_cells_with_a_unit(sample, save, form, unit, first, flags):
    rows = [[i, form.format(a), form.format(b)] for i, a, b in wide(DRY, WET)[1:]]
    values, message = sample(save([row[first:] for row in [["id", "Dry", "Wet"], *rows]]), flags)
    assert values is None and f"unit, {unit!r}" in message and "--missing" not in message


def test_a_bad_cell_in_a_small_group_is_no_title(sample):
    values, message = sample("g,v\na,1\na,2\na,oops\nb,3\nb,4\n")
    assert values is None and "'oops'" in message


def test_a_page_break_before_a_group_s_last_value(follow):
    table = [*long(DRY, WET), *long([91.5], LATER[1])]
    assert follow(table, BY_SOIL)[1][-1] == [[*DRY, 91.5], WET + LATER[1]]


@pytest.mark.parametrize("shape", [lambda *groups: [row[1:] for row in wide(*groups)], long])
def test_a_title_with_a_number_over_the_values(follow, shape):
    first = shape(DRY, WET)
    title = ["Day", *[""] * (shape is long), 2]
    table = [*first, [], title, *shape(DRY * 2, WET * 2)[1:]]
    assert follow(table, BY_SOIL if shape is long else NAMES)[1][0] == [DRY, WET]
