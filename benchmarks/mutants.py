"""One-token faults for `gate_mutation.py`, at seeded places in the code that computes a result."""

import ast
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

#: No fault is planted in these files. They find, check or compile methods, and compute no result.
_MACHINERY = ("compiling/", "registry", "plugins", "user_code", "parameters", "precise/generate")
_ARITHMETIC = "compiling/double_double"
#: Nor in these functions, or these arguments of `parameter`, which only describe a method.
_DESCRIPTIONS = {"stages", "order", "switches", "in_domain", "over_cap"}
_DECLARATIONS = {"minimum", "maximum", "sweep"}
_OPERATORS = {ast.Add: "+-", ast.Sub: "-+", ast.Mult: "*/", ast.Div: "/*"}
_COMPARISONS: dict[type, tuple[str, ...]] = {
    ast.Lt: ("<", ">", "<="),
    ast.LtE: ("<=", ">=", "<"),
    ast.Gt: (">", "<", ">="),
    ast.GtE: (">=", "<=", ">"),
    ast.Eq: ("==", "!="),
    ast.NotEq: ("!=", "=="),
}


@dataclass(frozen=True)
class Mutant:
    file: str  #: within `methods/`
    kind: str
    start: int  #: the offset of the token, in bytes
    old: str
    new: str

    @property
    def module(self) -> str:
        return "pvbench.methods." + self.file.removesuffix(".py").replace("/", ".")

    def apply(self, source: bytes) -> bytes:
        return source[: self.start] + self.new.encode() + source[self.start + len(self.old) :]

    def describe(self, source: bytes) -> str:
        line = source.count(b"\n", 0, self.start) + 1
        column = self.start - source.rfind(b"\n", 0, self.start)
        return f"{self.file}:{line}:{column}, {self.kind} {self.old} → {self.new}"


def draw_mutants(methods: Path, seed: int) -> Iterator[Mutant]:
    """A file's chance is the square root of its number of tokens, so no big table dominates."""
    chance, places = random.Random(seed), {}
    for path in sorted(methods.rglob("*.py")):
        file = path.relative_to(methods).as_posix()
        if file.startswith(_ARITHMETIC) or not file.startswith(_MACHINERY):
            places[file] = list(_mutants_in(file, path.read_bytes(), chance))
            chance.shuffle(places[file])
    while any(places.values()):
        weights = [math.sqrt(len(own)) for own in places.values()]
        yield chance.choices(list(places.values()), weights)[0].pop()


def _code(node: ast.AST, compared: bool = False) -> Iterator[tuple[ast.AST, bool]]:
    """Each node that takes part in a result, and whether it is within a comparison."""
    if isinstance(node, ast.FunctionDef) and node.name in _DESCRIPTIONS:
        return
    if isinstance(node, ast.keyword) and node.arg in _DECLARATIONS:
        return
    yield node, compared
    for child in ast.iter_child_nodes(node):
        yield from _code(child, compared or isinstance(node, ast.Compare))


def _mutants_in(file: str, source: bytes, chance: random.Random) -> Iterator[Mutant]:
    starts = [0, 0, *(i + 1 for i, byte in enumerate(source) if byte == ord("\n"))]

    def end_of(node: ast.expr) -> int:
        return starts[node.end_lineno or 0] + (node.end_col_offset or 0)

    def after(node: ast.expr, kind: str, old: str, new: str) -> Mutant:
        return Mutant(file, kind, source.index(old.encode(), end_of(node)), old, new)

    for node, compared in _code(ast.parse(source)):
        if isinstance(node, ast.BinOp | ast.AugAssign) and type(node.op) in _OPERATORS:
            left = node.left if isinstance(node, ast.BinOp) else node.target
            yield after(left, "operator", *_OPERATORS[type(node.op)])
        elif isinstance(node, ast.Compare):
            for left, operator in zip([node.left, *node.comparators], node.ops, strict=False):
                if choices := _COMPARISONS.get(type(operator)):
                    yield after(left, "comparison", choices[0], chance.choice(choices[1:]))
        elif isinstance(node, ast.Constant) and type(node.value) in (int, float):
            start = starts[node.lineno] + node.col_offset
            old = source[start : end_of(node)].decode()
            kind = "threshold" if compared else "constant"
            yield Mutant(file, kind, start, old, _changed(ast.literal_eval(old), compared, chance))


def _changed(value: float, is_threshold: bool, chance: random.Random) -> str:
    """An integer is made off by one, a real gets a wrong digit, and a threshold a wrong size."""
    if isinstance(value, int) or not value:
        return repr(value + (chance.choice((-1, 1)) if value else 1))
    if is_threshold or not 1e-12 < value < 1e12:
        return repr(value * chance.choice((0.1, 0.5, 2, 10)))
    return repr(value * (1 + chance.choice((-1, 1)) * 10.0 ** -chance.randint(1, 13)))


def importers(methods: Path, module: str) -> set[str]:
    """The module, and every other in `methods/` that imports it, however indirectly."""
    imports: dict[str, set[str]] = {}
    for path in methods.rglob("*.py"):
        name = ".".join(["pvbench.methods", *path.relative_to(methods).with_suffix("").parts])
        nodes = [n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.ImportFrom)]
        imports[name] = {str(node.module) for node in nodes}
        imports[name] |= {f"{node.module}.{alias.name}" for node in nodes for alias in node.names}
    found = {module}
    while more := {name for name, own in imports.items() if own & found} - found:
        found |= more
    return found
