import math
import random
import re
import subprocess
import sys
from itertools import product
from math import inf, nan

import numpy as np
import pytest
from support import DATA

import pvbench
from pvbench.reports.export.accuracy import FUNCTIONS
from pvbench.reports.export.languages import LANGUAGES
from pvbench.reports.export.source import exported

pytestmark = pytest.mark.toolchain

LEAST, LARGEST = sys.float_info.min, sys.float_info.max
SIZES = [5e-324, 1e-323, 1.5e-323, 1e-310, LEAST, 1e-300, 1e-162, 1e-154, 1e-20, 1e-3, 0.0999, 0.1]
SIZES += [0.5, 1.0, 2.0, 4.0, 38.5, 1e10, 1e20, 1e150, 1.4e154, 1.8e154, 1e300, 1e308, LARGEST, inf]


def assert_close(found, expected, rows):
    """Within 1e-12. As in an audit, error below the normal doubles is relative to the least."""
    assert len(found) == len(expected)
    wrong = [
        (row, value, truth)
        for row, value, truth in zip(rows, found, expected, strict=True)
        if value != pytest.approx(truth, rel=1e-12, abs=1e-12 * LEAST, nan_ok=True)
    ]
    assert not wrong[:5]


def anywhere(generator):
    return 2 ** generator.uniform(-1074, 1023.99)


@pytest.mark.parametrize("returns", FUNCTIONS)
def test_our_own_audit(program, returns):
    found = pvbench.audit(command=program.command(returns), returns=returns, points=60, budget=300)
    assert len(found.entries) >= 7 and all(entry.max_error <= 1e-12 for entry in found.entries)
    assert not found.jumps and not any(law.violations for law in found.laws.values())
    if returns == "two-sided":
        assert found.regions["everyday"].max_error < 1e-13


def test_the_ends_of_the_doubles(program):
    generator = random.Random(1)
    rows = [*product([0.0, -3.0, -inf, *SIZES], SIZES)]
    rows += [(anywhere(generator), anywhere(generator)) for _ in range(2000)]
    t, df = np.array(rows).T
    assert_close(program("two-sided", rows), pvbench.pvalue(t, df), rows)
    assert_close(program("log-two-sided", rows), pvbench.log_pvalue(t, df), rows)


def test_the_inverse_at_the_ends_of_the_doubles(program):
    generator = random.Random(2)
    levels = [0.0, *(size for size in SIZES if size <= 1), 0.999, 1 - 1e-10, 1 - 2**-53]
    rows = [*product(levels, [*SIZES, 1e-18, 1e-12])]
    for _ in range(300):
        df, depth = 10 ** generator.uniform(-20, 6), 10 ** generator.uniform(-16, 2.87)
        rows.append((math.exp(-depth), df))
    assert_close(program("critical-value", rows), pvbench.critical_value(*np.array(rows).T), rows)


def test_an_invalid_argument_gives_nan(program):
    rows = [(nan, 1.0), (nan, nan), *product([0.0, 0.5, 1.0, inf], [nan, 0.0, -5e-324, -1.0, -inf])]
    groups = [(nan, 1, 5), (1, nan, 5), (1, 1, nan), (1, -1, 5), (1, -inf, 5)]
    groups += [(1, 1, n) for n in (1.999, 1, 0, -3, -inf)]
    tests = [(*bad, *good) for bad in groups for good in [(1, 1, 5), (0, inf, 5), (0, 0, inf)]]
    tests += [(*test[3:], *test[:3]) for test in tests]
    tests += [
        (1, 0, 5, 2, 0, 5),
        (1, 0, 5, 1, 0, 5),
        (inf, 1, 5, inf, 1, 5),
        (inf, inf, 5, 0, 1, 5),
    ]
    levels = [(alpha, 3.0) for alpha in (-5e-324, -1.0, 1 + 2**-52, inf, -inf)]
    for returns, bad in zip(FUNCTIONS, [rows, rows, rows + levels, tests], strict=True):
        assert_close(program(returns, bad), [nan] * len(bad), bad)


def test_welch_at_its_limits(program):
    # With equal groups of 2, df is 2, where p = 1 − t/√(2 + t²).
    expected = {(size, size, 2, -size, size, 2): 1 - 2 / 6**0.5 for size in SIZES[:-1]}
    expected |= {
        (3, 0, 9, 0, 2**0.5, 2): 2 / math.pi * math.atan(1 / 3),
        (3, 1e-300, 9, 0, 2**0.5, 2): 2 / math.pi * math.atan(1 / 3),
        (3, 5, inf, 0, 2**0.5, 2): 2 / math.pi * math.atan(1 / 3),
        (1e300, 0, 2, 0, 2**0.5, 2): 2 / math.pi * 1e-300,
        (2e-150, 1, 2e300, 0, 1, 2e300): math.erfc(2**0.5),
        (1e308, 1e-300, 5, -1e308, 1e-300, 5): 0,
        (1e-300, 1e300, 5, 0, 1e-300, 5): 1,
        (inf, 1, 5, 0, 1, 5): 0,
        (-inf, 1, 5, inf, 1, 5): 0,
        (1, inf, 5, 0, 1, 5): 1,
        (1, 1, inf, 0, 1, inf): 0,
        (1, 1, inf, 1, 1, inf): 1,
    }
    assert_close(program("welch-stats", expected), list(expected.values()), expected)


def test_welch_never_raises_and_agrees_with_its_source(program):
    generator = random.Random(3)

    def size():
        return generator.choice([0.0, *SIZES]) if generator.random() < 0.7 else anywhere(generator)

    rows = [(size(), size(), 2 + size(), -size(), size(), 2 + size()) for _ in range(3000)]
    expected = [FUNCTIONS["welch-stats"](*row) for row in rows]
    assert_close(program("welch-stats", rows), expected, rows)


def test_a_driver_refuses_what_it_cannot_answer(program):
    for returns, line in [("cdf", "1 2\n"), ("two-sided", "1 2 3\n"), ("welch-stats", "1 2\n")]:
        run = program.run(returns, line)
        assert run.returncode and not run.stdout
        assert f"no function {returns} of these numbers" in run.stderr


RUFF = f"{sys.executable} -m ruff"
C_FLAGS = "-Wall -Wextra -pedantic -Wconversion -Wshadow -Werror -O2 -c"


@pytest.mark.parametrize("driver", [False, True])
@pytest.mark.parametrize(
    ("lang", "command"),
    [
        ("c", f"cc -std=c99 {C_FLAGS}"),
        ("c", f"c++ -x c++ {C_FLAGS}"),
        ("go", "go vet"),
        ("go", "gofmt -d"),
        ("java", "javac -Xlint:all -Xdoclint:all,-missing"),
        ("javascript", "node --check"),
        ("python", f"{RUFF} check --quiet --isolated --select E,F,W,I,B,UP,SIM,N,ANN"),
        ("python", f"{RUFF} format --quiet --isolated --diff"),
        ("rust", "rustc --emit=metadata --crate-type={crate}"),
        ("rust", "clippy-driver --emit=metadata --crate-type={crate}"),
        ("rust", "rustfmt --check"),
    ],
    ids=lambda text: text.replace(RUFF, "ruff")[:11],
)
def test_a_language_s_own_tools_have_nothing_to_say(lang, command, driver, require, tmp_path):
    words = command.format(crate="bin" if driver else "lib").split()
    require(words[0])
    file = tmp_path / LANGUAGES[lang].file
    file.write_text(exported(pvbench.method("portable"), lang, driver, file))
    run = subprocess.run([*words, file.name], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stdout + run.stderr) == (0, "")


def sql():
    return exported(pvbench.method("portable"), "postgresql")


def run_quietly(*command, given):
    run = subprocess.run(command, input=given, capture_output=True, text=True, timeout=120)
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout


def psql(script, user="test", database="postgres"):
    """The cells that the script prints. The user `test` is a superuser."""
    command = "psql", "-XqAt", "-v", "ON_ERROR_STOP=1", "-U", user, "-d", database
    return re.findall(r"[^|\n]+", run_quietly(*command, given=script))


def test_the_sql_serves_a_database(postgresql):
    """In a schema off the path, with NULL, whole numbers and numerics, and in parallel workers."""
    p, null, t = psql(f"""
        BEGIN; CREATE SCHEMA stats; SET search_path = stats;
        {sql()}
        SET search_path = public;
        SELECT stats.t_pvalue(1, 1.0), stats.t_pvalue(NULL, 3) IS NULL;
        CREATE TABLE many AS SELECT generate_series(1, 1000) AS df;
        SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0;
        SELECT max(stats.t_critical_value(0.5, df)) FROM many;
        ROLLBACK;
    """)
    assert null == "t" and [float(p), float(t)] == pytest.approx([0.5, 1], rel=1e-14, abs=0)


#: Every function, on narrow types too. Each gives ½, by the closed form at df = 1.
HALVES = """{0}.t_pvalue(1::int2, 1::real), exp({0}.t_log_pvalue(1::int8, 1.0)),
    {0}.t_critical_value(0.5::real, 1) / 2, {0}.welch_pvalue(1, 0, 9, 0, sqrt(2), 2::int2)"""


@pytest.fixture(scope="module")
def own_schema(postgresql):
    """A database where a plain role ran the file, twice, in the schema that "$user" finds."""
    psql('CREATE ROLE "Ann B" LOGIN; CREATE ROLE bob LOGIN; CREATE DATABASE study OWNER "Ann B";')
    script = f"""
        CREATE SCHEMA "Ann B"; GRANT USAGE ON SCHEMA "Ann B" TO bob;
        {sql()}
        CREATE TABLE tests (t float8, df float8,
            p float8 GENERATED ALWAYS AS (t_pvalue(t, df)) STORED);
        INSERT INTO tests VALUES (0, 3), (1, 1);
        {sql()}
        SHOW search_path;
    """
    assert psql(script, "Ann B", "study") == ['"$user", public']
    return '"Ann B"'


def test_another_role_can_call_the_sql_and_keeps_its_own_functions_apart(own_schema):
    psql("CREATE SCHEMA AUTHORIZATION bob", database="study")
    script = "CREATE FUNCTION t_decay(float8, float8) RETURNS float8 RETURN 0;"
    found = psql(f"{script} SELECT {HALVES.format(own_schema)}", "bob", "study")
    assert list(map(float, found)) == pytest.approx([0.5] * 4, rel=1e-14, abs=0)


def test_a_superuser_restores_a_table_with_a_generated_p_column(own_schema, require):
    require("pg_dump")
    psql("CREATE DATABASE restored")
    psql(run_quietly("pg_dump", "study", given=""), database="restored")
    found = psql(f"SELECT p FROM {own_schema}.tests ORDER BY t", database="restored")
    assert list(map(float, found)) == pytest.approx([1, 0.5], rel=1e-14, abs=0)


def test_the_sql_replaces_an_earlier_release_s_functions(postgresql):
    earlier = (DATA / "export-0.3.0.sql").read_text()  # made with tol=1e-8
    script = f"BEGIN; {earlier} {sql()} SELECT t_pvalue(1.5, 3); ROLLBACK;"
    assert float(psql(script)[0]) == pytest.approx(pvbench.pvalue(1.5, 3), rel=1e-14, abs=0)


@pytest.mark.parametrize("loaded_before", [False, True])
def test_the_sql_never_replaces_a_user_s_function(postgresql, loaded_before):
    """Each function in turn is the user's. psql runs on after an error, as it does by default."""
    created = re.findall(r"CREATE OR REPLACE FUNCTION (\w+)\((.*?)\)", sql(), re.DOTALL)
    assert len(created) == 12
    for name, parameters in created:
        schema = f"SET search_path = {name}_{loaded_before};"
        psql(f"""CREATE SCHEMA {name}_{loaded_before}; {schema} {sql() * loaded_before}
            CREATE OR REPLACE FUNCTION {name}({parameters}) RETURNS float8 RETURN 42;""")
        ones = ", ".join("1" * parameters.count("float8"))
        count = "count(*) FROM pg_proc WHERE pronamespace = current_schema()::regnamespace"
        script = f"{schema} {sql()} SELECT {name}({ones}), {count};"
        run = subprocess.run(["psql", "-XqAt"], input=script, capture_output=True, text=True)
        assert f"{name}(double precision" in run.stderr and run.stderr.count("ERROR") == 1
        assert run.stdout == f"42|{12 if loaded_before else 1}\n"


def test_javascript_takes_a_bigint_for_a_number_and_nothing_else(require):
    require("node")
    calls = """
        const calls = [[tPvalue, 1, 1], [tLogPvalue, 1, 1], [tCriticalValue, 1, 1],
            [welchPvalue, 1, 0, 9, 0, 2, 4]];
        for (const [f, ...numbers] of calls) {
            for (const [i, x] of numbers.entries()) {
                const given = (other) => f(...numbers.map((y, j) => (j === i ? other : y)));
                const invalid = [String(x), null, undefined, true, [x]].map(given);
                console.log(given(BigInt(x)) === f(...numbers) && invalid.every(Number.isNaN));
            }
        }
    """
    script = exported(pvbench.method("portable"), "javascript") + calls
    assert run_quietly("node", "--input-type=module", given=script).split() == ["true"] * 12
