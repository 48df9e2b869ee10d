"""The syntax of each language that we export to, for the constructs that `portable_source` uses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Language:
    """How one language writes each construct.

    Most fields are patterns for `str.format`. A line that is just `{body}` is replaced by the
    indented statements of a block.
    """

    file: str  #: the usual name of the file
    build: str = ""  #: the command that compiles a file with a driver, if one is needed
    #: the command that runs a file with a driver
    run: str
    #: the spelling of library functions, constants and logical operators
    words: Mapping[str, str]
    #: the definition of a function that users call
    public: str
    #: the definition of a helper function
    private: str
    parameter: str
    #: the declaration of a local name that is assigned only once
    constant: str
    #: the declaration of a local name that is assigned again later
    variable: str
    repeat: str
    #: For a language without declared types: writes the statement that converts these arguments to
    #: doubles.
    to_doubles: Callable[[list[str]], str] | None = None
    assign: str = "{name} = {value};"
    update: str = "{name} {operator}= {value};"
    when: str = "if ({test}) {{\n{body}\n}}"
    #: an `if` on one line, for a single statement; empty if the language's style forbids that
    short_when: str = "if ({test}) {statement}"
    loop: str = "while ({test}) {{\n{body}\n}}"
    leave: str = "break;"
    result: str = "return {value};"
    comment: str = "//"
    indent: str = "    "
    gap: int = 1  #: blank lines between functions
    width: int = 100
    camel_case: bool = False


def _calls(prefix: str, **renamed: str) -> dict[str, str]:
    """The calls of a maths library's functions. `renamed` lists those with unusual names."""
    arguments = dict.fromkeys(("abs", "exp", "log", "log1p", "sqrt"), "({0})")
    arguments |= dict.fromkeys(("min", "max"), "({0}, {1})")
    return {name: prefix + renamed.get(name, name) + rest for name, rest in arguments.items()}


_LOGIC = {"and": "&&", "or": "||", "not": "!({0})", "between": "{1} >= {0} && {1} <= {2}"}

C = Language(
    file="student_t.c",
    build="cc -O2 -o {stem} {file} -lm",
    run="./{stem}",
    words=_calls("", abs="fabs", min="fmin", max="fmax")
    | _LOGIC
    | {"isnan": "isnan({0})", "inf": "INFINITY", "nan": "NAN", "LARGEST": "DBL_MAX"},
    public="// {doc}\ndouble {name}({parameters}) {{\n{body}\n}}",
    private="// {doc}\nstatic double {name}({parameters}) {{\n{body}\n}}",
    parameter="double {name}",
    constant="const double {name} = {value};",
    variable="double {name} = {value};",
    repeat="for (int i = 0; i < {count}; i++) {{\n{body}\n}}",
)

JAVA = replace(
    C,
    file="StudentT.java",
    build="javac {file}",
    run="java {stem}",
    words=_calls("Math.")
    | _LOGIC
    | {
        "isnan": "Double.isNaN({0})",
        "inf": "Double.POSITIVE_INFINITY",
        "nan": "Double.NaN",
        "LARGEST": "Double.MAX_VALUE",
    },
    public="/** {doc} */\npublic static double {name}({parameters}) {{\n{body}\n}}",
    private="/** {doc} */\nprivate static double {name}({parameters}) {{\n{body}\n}}",
    constant=C.variable,
    # The functions are indented by four more spaces, inside their class.
    width=96,
    camel_case=True,
)

JAVASCRIPT = Language(
    file="student_t.mjs",
    run="node {file}",
    words=_calls("Math.")
    | _LOGIC
    | {
        "==": "===",
        "isnan": "Number.isNaN({0})",
        "inf": "Infinity",
        "nan": "NaN",
        "LARGEST": "Number.MAX_VALUE",
    },
    public="/** {doc} */\nexport function {name}({parameters}) {{\n{body}\n}}",
    private="/** {doc} */\nfunction {name}({parameters}) {{\n{body}\n}}",
    parameter="{name}",
    constant="const {name} = {value};",
    variable="let {name} = {value};",
    repeat="for (let i = 0; i < {count}; i++) {{\n{body}\n}}",
    to_doubles=lambda names: " ".join(f"{name} = toDouble({name});" for name in names),
    indent="  ",
    camel_case=True,
)

_GO_FUNCTION = (
    "// {name} returns {phrase}\nfunc {name}({parameters} float64) float64 {{\n{body}\n}}"
)
GO = Language(
    file="student_t.go",
    build="go build -o {stem} {file}",
    run="./{stem}",
    words=_calls("math.", abs="Abs", exp="Exp", log1p="Log1p", sqrt="Sqrt", min="Min", max="Max")
    | _LOGIC
    | {
        "log": "ln({0})",
        "isnan": "math.IsNaN({0})",
        "inf": "math.Inf(1)",
        "nan": "math.NaN()",
        "LARGEST": "math.MaxFloat64",
        "TOL": "tol",
    },
    public=_GO_FUNCTION,
    private=_GO_FUNCTION,
    parameter="{name}",
    constant="{name} := {value}",
    variable="{name} := {value}",
    repeat="for i := 0; i < {count}; i++ {{\n{body}\n}}",
    assign="{name} = {value}",
    update="{name} {operator}= {value}",
    when="if {test} {{\n{body}\n}}",
    short_when="",
    loop="for {test} {{\n{body}\n}}",
    leave="break",
    result="return {value}",
    indent="\t",
    width=200,  # Go's style sets no limit
    camel_case=True,
)

RUST = Language(
    file="student_t.rs",
    build="rustc -O -o {stem} {file}",
    run="./{stem}",
    words=_LOGIC
    | {
        "abs": "{0}.abs()",
        "exp": "{0}.exp()",
        "log": "{0}.ln()",
        "log1p": "{0}.ln_1p()",
        "sqrt": "{0}.sqrt()",
        "min": "{0}.min({1})",
        "max": "{0}.max({1})",
        "isnan": "{0}.is_nan()",
        "between": "({0}..={2}).contains(&{1})",
        "inf": "f64::INFINITY",
        "nan": "f64::NAN",
        "LARGEST": "f64::MAX",
    },
    public="/// {doc}\npub fn {name}({parameters}) -> f64 {{\n{body}\n}}",
    private="/// {doc}\nfn {name}({parameters}) -> f64 {{\n{body}\n}}",
    parameter="{mutable}{name}: f64",
    constant="let {name} = {value};",
    variable="let mut {name}: f64 = {value};",
    repeat="for _ in 0..{count} {{\n{body}\n}}",
    when=GO.when,
    short_when="",
    loop="while {test} {{\n{body}\n}}",
)

_PYTHON_FUNCTION = 'def {name}({parameters}) -> float:\n    """{doc}"""\n{body}'
PYTHON = Language(
    file="student_t.py",
    run="python3 {file}",
    words=_calls("")
    | {"not": "not ({0})", "between": "{0} <= {1} <= {2}", "isnan": "isnan({0})"}
    | {"LARGEST": "sys.float_info.max"},
    public=_PYTHON_FUNCTION,
    private=_PYTHON_FUNCTION,
    parameter="{name}: float",
    constant=GO.assign,
    variable=GO.assign,
    repeat="for _ in range({count}):\n{body}",
    # A NumPy scalar would otherwise keep its own arithmetic: a uint8 wraps, and a float32 rounds.
    to_doubles=lambda names: f"{', '.join(names)} = {', '.join(map('float({})'.format, names))}",
    assign=GO.assign,
    update=GO.update,
    when="if {test}:\n{body}",
    short_when="",
    loop="while {test}:\n{body}",
    leave="break",
    result="return {value}",
    comment="#",
    gap=2,
    width=88,
)

_SQL_FUNCTION = """-- {doc}
CREATE OR REPLACE FUNCTION {name}({parameters})
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE {locals}
BEGIN
{body}
END $$;"""
POSTGRESQL = Language(
    file="student_t.sql",
    run="psql -X -f {file}",
    words=_calls("", exp="t_exp", log="ln", log1p="t_log1p", min="least", max="greatest")
    | {
        "times": "t_times({0}, {1})",
        "over": "t_over({0}, {1})",
        "and": "AND",
        "or": "OR",
        # In PostgreSQL, NaN is greater than every number, so it would pass a test such as df > 0.
        "not": "'NaN' IN ({names}) OR NOT ({0})",
        "between": "{1} BETWEEN {0} AND {2}",
        "==": "=",
        "isnan": "{0} = 'NaN'",
        "inf": "'Infinity'",
        "nan": "'NaN'",
    },
    public=_SQL_FUNCTION,
    private=_SQL_FUNCTION,
    parameter="{name} float8",
    constant="{name} := {value};",
    variable="{name} := {value};",
    repeat="FOR i IN 1..{count} LOOP\n{body}\nEND LOOP;",
    assign="{name} := {value};",
    update="",
    when="IF {test} THEN\n{body}\nEND IF;",
    short_when="IF {test} THEN {statement} END IF;",
    loop="WHILE {test} LOOP\n{body}\nEND LOOP;",
    leave="EXIT;",
    result="RETURN {value};",
    comment="--",
    indent="  ",
)

LANGUAGES = {
    "c": C,
    "go": GO,
    "java": JAVA,
    "javascript": JAVASCRIPT,
    "postgresql": POSTGRESQL,
    "python": PYTHON,
    "rust": RUST,
}
