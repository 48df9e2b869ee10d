"""Recompiles a function from its source, so that no double can enter its arithmetic unseen.

MPFR rounds an operation only if one operand is already an MPFR number. Python would still compute
`1 / 3` in doubles, read `0.4` as a double, and let `math.exp(x)` turn x into one. So the source is
compiled again with these changes, where each name in angle brackets is a global that the emulator
supplies:

    0.4          <0.4>                 the decimal as written, rounded to the format
    a / b        a / <divisor>(b)      an integer divisor becomes a number of the format
    a ** b       a ** <exponent>(b)    and so does a negative integer exponent
    thing.name   <admit>(thing.name)   an attribute may be a double or a function
    f(x)         <callee>(f)(x)        f is rewritten in turn, replaced or watched
"""

import ast
import dis
import linecache
import sys
from collections.abc import Iterator, Mapping
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

ADMIT, CALLEE, DIVISOR, EXPONENT = "<admit>", "<callee>", "<divisor>", "<exponent>"
#: Stands for `<callee>` where every argument is a constant, as in `math.sqrt(2 * math.pi)`.
CONSTANT_CALLEE = "<constant callee>"
_MODULES_OF_CONSTANTS = {"math", "np", "numpy"}


class Rewritten(NamedTuple):
    code: CodeType
    #: The text of each float that is written in the function's file, by its value as a double.
    literals: Mapping[float, str]


def rewritten(code: CodeType, scope: dict[str, Any]) -> Rewritten | None:
    """The code with the changes above; None if its source is lost, or has been edited since."""
    source = "".join(linecache.getlines(code.co_filename, scope))
    if code.co_filename == "<string>" and "-c" in sys.orig_argv[:-1]:
        source = sys.orig_argv[sys.orig_argv.index("-c") + 1]
    return _rewritten(code, code.co_filename, source)


@lru_cache(maxsize=1024)
def _rewritten(code: CodeType, file: str, source: str) -> Rewritten | None:
    try:
        functions, literals = _compiled_both_ways(file, source)
    except SyntaxError:
        return None
    named = (pair for pair in functions if pair[0].co_name == code.co_name)
    found = next((new for old, new in named if _fingerprint(old) == _fingerprint(code)), None)
    return found and Rewritten(found, literals)


@lru_cache(maxsize=128)
def _compiled_both_ways(
    file: str, source: str
) -> tuple[list[tuple[CodeType, CodeType]], dict[float, str]]:
    """Each function of a file as Python compiles it and as rewritten, and the file's floats."""
    rewriter = _Rewriter(source)
    tree = ast.fix_missing_locations(rewriter.visit(ast.parse(source)))
    old, new = (_functions_in(compile(one, file, "exec")) for one in (source, tree))
    return list(zip(old, new, strict=True)), rewriter.literals


def _functions_in(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _functions_in(constant)


def _fingerprint(code: CodeType) -> tuple[Any, ...]:
    """What must match for a source to be that of a running function.

    The bytecode itself need not, since a notebook compiles a cell one statement at a time.
    """
    constants = [_fingerprint(one) if isinstance(one, CodeType) else one for one in code.co_consts]
    steps = [
        step.argrepr
        for step in dis.get_instructions(code)
        if step.opname.startswith(("BINARY", "COMPARE", "LOAD_FAST", "STORE_FAST"))
    ]
    return code.co_firstlineno, code.co_names, code.co_freevars, repr(constants), steps


def _passed_to(name: str, argument: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), [argument], []), argument)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, source: str) -> None:
        self._lines = source.encode().splitlines()
        self.literals: dict[float, str] = {}

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        if isinstance(node.value, complex):
            return _passed_to(ADMIT, node)
        if not isinstance(node.value, float):
            return node
        # The text may have more digits than the double that Python made of it.
        text = self._lines[node.lineno - 1][node.col_offset : node.end_col_offset].decode("latin-1")
        try:
            text = text.replace("_", "") if float(text) == node.value else repr(node.value)
        except ValueError:  # Before Python 3.12, positions inside an f-string can be wrong.
            text = repr(node.value)
        self.literals[node.value] = max(text, self.literals.get(node.value, ""), key=len)
        return ast.copy_location(ast.Name(f"<{text}>", ast.Load()), node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        node.right = self._right_operand(node.op, node.right)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        self.generic_visit(node)
        node.value = self._right_operand(node.op, node.value)
        return node

    def _right_operand(self, operator: ast.operator, operand: ast.expr) -> ast.expr:
        if isinstance(operator, ast.Div):
            return _passed_to(DIVISOR, operand)
        return _passed_to(EXPONENT, operand) if isinstance(operator, ast.Pow) else operand

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self.generic_visit(node)
        return _passed_to(ADMIT, node) if isinstance(node.ctx, ast.Load) else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        inside = (one for argument in (*node.args, *node.keywords) for one in ast.walk(argument))
        constant = {one.id for one in inside if isinstance(one, ast.Name)} <= _MODULES_OF_CONSTANTS
        self.generic_visit(node)
        # `super()` looks at the frame that calls it, so it must be called directly.
        if not (isinstance(node.func, ast.Name) and node.func.id == "super"):
            node.func = _passed_to(CONSTANT_CALLEE if constant else CALLEE, node.func)
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        """An import inside a function makes local names, which are admitted like globals."""
        names = [one.asname or one.name for one in node.names if one.name != "*"]
        admissions = [
            ast.Assign([ast.Name(name, ast.Store())], _passed_to(ADMIT, ast.Name(name, ast.Load())))
            for name in names
            if node.module != "__future__"
        ]
        return [node, *(ast.copy_location(one, node) for one in admissions)]

    def visit_MatchValue(self, node: ast.MatchValue) -> ast.pattern:
        return node  # A pattern may not hold a call.

    def visit_MatchClass(self, node: ast.MatchClass) -> ast.pattern:
        return node
