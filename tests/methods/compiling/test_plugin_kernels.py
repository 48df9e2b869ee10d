"""What happens to a plugin's kernel that Numba refuses, or that has a bug."""

import math
import re
import textwrap

import numpy as np
import pytest
from support import python

import pvbench
from pvbench.methods import load_plugin, registry

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HEAD = """\
import math, mpmath, numba, numpy as np
from dataclasses import dataclass
from pvbench.methods import *
from pvbench.methods.arithmetic import exp, log, sqrt
"""
METHOD = """
@dataclass(frozen=True)
class Mine(BetaMethod):
    name = "mine"
    n: int = parameter(2, sweep=(0, 1, 2, 3))
    def incomplete_beta(self, a, x, log_beta):
        return kernel(a, x, log_beta, SETTING)
"""
HEALTHY = """
@dataclass(frozen=True)
class Cauchy(Method):
    name = "cauchy"
    def tail(self, t, df):
        return 2 / math.pi * math.atan2(1, t)
"""
#: At df = 2, p is 1 − √(1 − x), which is what each working kernel below computes.
P_AT_2_2 = 1 - 2 / math.sqrt(6)


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a plugin whose method `mine` has this kernel body, after these other lines."""
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))

    def write(body, before="", setting="self.n", after=""):
        kernel = "@pointwise\ndef kernel(a, x, log_beta, n):\n" + textwrap.indent(body, "    ")
        file = tmp_path / "mine.py"
        file.write_text(f"{HEAD}{before}\n{kernel}{METHOD.replace('SETTING', setting)}{after}")
        return file

    return write


def line_of(file, text):
    return next(i for i, line in enumerate(file.read_text().splitlines(), 1) if text in line)


def note_on_loading(file):
    with pytest.warns(UserWarning) as caught:
        load_plugin(file)
    (warning,) = caught
    return str(warning.message)


def test_a_kernel_with_a_helper_is_compiled_without_a_word(write):
    # Only compiled code wraps round at 64 bits.
    helper = "@helper\ndef rest(x, n): return sqrt(1 - x) + n**64"
    load_plugin(write("return 1 - rest(x, n), 1, True", helper))
    assert pvbench.method("mine")(2, 2) == pytest.approx(P_AT_2_2, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("before", "rest", "words"),
    [
        ("def rest(x): return sqrt(1 - x)", "rest(x)", "mark rest with @helper"),
        (
            "def inner(x): return 1 - x\n@helper\ndef rest(x): return sqrt(inner(x))",
            "rest(x)",
            "mark inner with @helper",
        ),
        ("import beside_mine", "beside_mine.rest(x)", "mark rest with @helper"),
        (
            "@helper\ndef rest(x, n): return rest(x, n - 1) if n else sqrt(1 - x)",
            "rest(x, n)",
            "rest calls itself",
        ),
        ("TABLE = [[1.0], [0.0, 1.0]]", "sqrt(TABLE[1][1] - x)", "line 8 of mine.py"),
        ("TABLE = {'one': 1.0}", "sqrt(TABLE['one'] - x)", "'TABLE'"),
        ("from scipy import special", "1 - special.betainc(a, 0.5, x)", "scipy.special"),
        ("", "sqrt(1 - mpmath.mpf(x))", "'mpf' of type module mpmath"),
        ("", "sqrt(sum(1 - x for _ in reversed(range(1))))", "Numba refuses"),
        ("", "sqrt(math.log(2**2000, 4) / math.comb(1000, 1) - x)", "Numba refuses"),
        ("ONE = np.poly1d([1])", "sqrt(ONE(x) - x)", "'ONE'"),
    ],
)
def test_what_numba_refuses_runs_as_python_with_two_lines(write, tmp_path, before, rest, words):
    (tmp_path / "beside_mine.py").write_text("import math\ndef rest(x): return math.sqrt(1 - x)")
    note = note_on_loading(write(f"return 1 - ({rest}), 7, True", before))
    why, mend = note.splitlines()
    assert why.startswith("kernel (mine.py, line ") and "slow" in why and len(why) < 220
    assert mend.startswith("To compile it") and words in note
    found = pvbench.method("mine").evaluate([2, 2], 2)
    assert found.value == pytest.approx(
        [P_AT_2_2] * 2, rel=1e-6, abs=0
    ) and found.work.tolist() == [7, 7]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 / (x - x)", math.inf),
        ("-1 / zero", -math.inf),
        ("zero / 0", math.nan),
        ("1 / float(n - n)", math.inf),
        ("1 / math.fsum([x, -x])", math.inf),
        ("(zero + 10) ** 400", math.inf),
        ("(zero - 8) ** 0.5", math.nan),
        ("1 / (1 + math.exp(1000))", 0),
        ("exp(3000 * x)", math.inf),
        ("log(0)", -math.inf),
        ("sqrt(-x)", math.nan),
        ("math.lgamma(zero)", math.inf),
        ("math.atanh(1)", math.inf),
        ("mpmath.sqrt(-x)", math.nan),
        ("1 // (n - n)", math.nan),
    ],
)
def test_as_python_it_has_ieee_arithmetic(write, expression, expected):
    unmarked = f"def unmarked(x, n):\n zero = 0.0\n return {expression}"
    note_on_loading(write("return unmarked(x, n), 1, True", unmarked))
    np.testing.assert_equal(pvbench.method("mine")(2, 2), expected)


def test_as_python_it_has_the_bits_that_it_has_compiled(write):
    source = "def f(a, x, b): return x**a / sqrt(1 - x) * math.exp(math.lgamma(a) - b)"
    t, df = np.meshgrid(*[[5e-324, 1e-9, 0.3, 2, 37, 400, 1e160, math.inf]] * 2)
    file = write("return f(a, x, log_beta), 1, True", source)
    marked = file.read_text().replace("def f", "@helper\ndef f").replace('"mine"', '"marked"')
    (other := file.with_name("marked.py")).write_text(marked)
    note_on_loading(file), load_plugin(other)
    np.testing.assert_array_equal(pvbench.method("mine")(t, df), pvbench.method("marked")(t, df))


def test_a_library_s_refusal_fails_only_its_point(write):
    note_on_loading(write("return mpmath.gamma(a - 1), 1, True"))
    np.testing.assert_equal(pvbench.method("mine")(1, [4, 2, 8]), [1, math.nan, 2])


#: Numba cannot loop over an empty tuple, which is the setting at n = 0.
SOME_SETTINGS = {"body": "for w in n: x *= w\nreturn x, 1, True", "setting": "(0.5,) * self.n"}


def test_only_the_settings_that_numba_refuses_run_as_python(write):
    body = SOME_SETTINGS["body"].replace("1, True", "(len(n) + 2) ** 64 == 0, True")
    load_plugin(write(body, setting=SOME_SETTINGS["setting"]))
    with pytest.warns(UserWarning, match="runs as plain Python"):
        assert pvbench.method("mine:n=0")(1, 1) == 0.5
    as_python, compiled = (pvbench.method("mine", n=n).evaluate(1, 1) for n in (0, 2))
    assert (as_python.work, compiled.work, compiled.value) == (0, 1, 0.125)


def test_forked_workers_give_one_note_between_them(write):
    program = f"""
import pvbench, pvbench.methods
from pvbench.harness.parallel import worker_pool
pvbench.methods.load_plugin({str(write(**SOME_SETTINGS))!r})
def job(_): return pvbench.method("mine:n=0")(1, 1)
for _ in range(2):
    with worker_pool() as pool:
        print(*pool.map(job, range(2)))
"""
    run = python("-c", program, PVBENCH_THREADS=2)
    assert run.stdout.split() == ["0.5"] * 4 and run.stderr.count("runs as plain Python") == 1


BUGS = [
    ("", "return x * typo, 1, True  # here", "NameError: name 'typo' is not defined", "kernel"),
    ("def f(x): return x.typo  # here", "return f(x), 1, True", "AttributeError", "f"),
    ("", "p, q = a, x, n  # here\nreturn p, 1, True", "too many values", "kernel"),
    ("", "return np.zeros(n)[n], 1, True  # here", "IndexError", "kernel"),
    ("", "assert x > 1  # here\nreturn x, 1, True", "AssertionError", "kernel"),
    ("", "return mpmath.betainc(), 1, True  # here", "TypeError", "kernel"),
    ("f = numba.njit(lambda x: x.typo)", "return f(x), 1, True  # here", "'typo'", "kernel"),
]


@pytest.mark.parametrize(("before", "body", "words", "function"), BUGS)
def test_a_bug_gets_one_line_with_its_method_and_place(write, before, body, words, function):
    file = write(body, before)
    with pytest.raises(pvbench.InputError) as caught:
        load_plugin(file)
    place = re.escape(f"(mine.py, line {line_of(file, '# here')}, in {function})")
    assert re.fullmatch(rf"plugin \S+: method mine: .*{words}.* {place}", str(caught.value))


@pytest.mark.parametrize("result", ["x", "x, 1", "None, 1, True"])
def test_a_result_of_the_wrong_shape_is_named(write, result):
    with pytest.raises(pvbench.InputError, match=r"kernel \(mine.py, line 6\) must return the val"):
        load_plugin(write(f"return {result}"))


def test_a_broken_method_does_not_take_the_others_with_it(write):
    note = note_on_loading(write(BUGS[0][1], after=HEALTHY))
    assert "method mine: NameError" in note and "left out" in note
    assert pvbench.method("cauchy")(1, 1) == 0.5
    assert "mine" not in registry.registered(pvbench.methods.Method)
    with pytest.raises(pvbench.InputError, match=r"mine\.py: method mine: NameError"):
        pvbench.method("one-minus-cdf:method=mine")


@pytest.mark.parametrize(("spec", "status"), [("cauchy", 0), ("mine:n=3", 2)])
def test_the_command_line_fails_only_if_the_broken_method_is_asked_for(write, spec, status):
    file = write(BUGS[0][1], after=HEALTHY)
    run = python("-m", "pvbench", "explain", spec, "--t", 1, "--df", 1, "--plugin", file)
    assert run.returncode == status and len(run.stderr.splitlines()) <= 4
    assert ("error: plugin" in run.stderr) == bool(status) and "in kernel)" in run.stderr


def test_a_bug_at_one_setting_is_bad_input_when_it_is_met(write, cli):
    file = write("return x + np.zeros(3)[n], 1, True")
    run = cli("ttest", "--x", "1,2", "--y", "4,7", "--method", "mine:n=3", "--plugin", file)
    assert run.code == 2 and "IndexError" in run.err and "(mine.py, line 8, in kernel)" in run.err
