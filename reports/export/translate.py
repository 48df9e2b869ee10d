"""Translates the functions of a Python source into another language, with their names and comments.

Every value is a double, and operations keep their order, so each language rounds just as the source
does. Only the small subset of Python that `portable_source` uses is supported. Any other construct
raises NotImplementedError, so that nothing is translated by guesswork.
"""

import ast
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import takewhile

from pvbench.methods.parameters import spec_text
from pvbench.reports.export.languages import GO, JAVASCRIPT, POSTGRESQL, PYTHON, RUST, Language

#: The precedence of each kind of expression, from the loosest to the tightest.
_OR, _AND, _COMPARISON, _SUM, _PRODUCT, _NEGATION, _ATOM = range(7)
_OPERATORS: dict[type[ast.AST], tuple[str, int]] = {
    ast.Or: ("or", _OR),
    ast.And: ("and", _AND),
    ast.Eq: ("==", _COMPARISON),
    ast.Lt: ("<", _COMPARISON),
    ast.LtE: ("<=", _COMPARISON),
    ast.Gt: (">", _COMPARISON),
    ast.GtE: (">=", _COMPARISON),
    ast.Add: ("+", _SUM),
    ast.Sub: ("-", _SUM),
    ast.Mult: ("*", _PRODUCT),
    ast.Div: ("/", _PRODUCT),
}
#: The source writes `times` and `over` where a result may overflow or underflow. PostgreSQL needs a
#: guard there. In the other languages they become plain operators.
_GUARDED: dict[str, ast.operator] = {"times": ast.Mult(), "over": ast.Div()}
#: The last argument of the source's functions, which holds the tolerance and counts the terms that
#: are summed. It is left out of the exported code.
_METER = "meter"
#: Arguments are converted to doubles three to a line, which is one group's mean, sd and n.
_CONVERSIONS_PER_LINE = 3


def spell(name: str, language: Language, public: bool = False) -> str:
    """Rewrites a name from the source in the naming style of a language."""
    if name.startswith("_") and language is not PYTHON:
        name = ("t_" if language is POSTGRESQL else "") + name[1:]
    if language.camel_case and name.islower():
        name = name[0] + name.title().replace("_", "")[1:]
    return name[0].upper() + name[1:] if public and language is GO else name


class Translation:
    """The translation of one source into one language. `code` returns it."""

    def __init__(self, source: str, language: Language, constants: Mapping[str, float]) -> None:
        self._language, self._lines = language, source.splitlines()
        self._functions = [
            one for one in ast.parse(source).body if isinstance(one, ast.FunctionDef)
        ]
        self._words = dict(language.words)
        # PostgreSQL has no global constants, so their values are written in place.
        if language is POSTGRESQL:
            self._words |= {name: self.number(value) for name, value in constants.items()}
        # These two describe the function that is being translated.
        self._assignments: Counter[str] = Counter()
        # the names declared so far, each with its declaration in PostgreSQL
        self._declared: dict[str, str] = {}

    def code(self) -> str:
        functions = ("\n".join(self._function(function)) for function in self._functions)
        return ("\n" * (self._language.gap + 1)).join(functions)

    def number(self, value: float, fractional: bool = False) -> str:
        """Writes a number. With `fractional`, a whole number gets ".0", so that it is a double."""
        fractional |= self._language is RUST
        text = repr(float(value)) if fractional else spec_text(float(value))
        return text.replace("e+", "e").replace("e-0", "e-")

    def _name(self, name: str) -> str:
        public = any(one.name == name for one in self._functions) and not name.startswith("_")
        return self._words.get(name) or spell(name, self._language, public)

    def _function(self, function: ast.FunctionDef) -> Iterator[str]:
        language, doc = self._language, ast.get_docstring(function) or ""
        names = [argument.arg for argument in function.args.args if argument.arg != _METER]
        self._declared = dict.fromkeys(names, "")
        self._assignments = Counter(names) + Counter(
            node.id
            for node in ast.walk(function)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        )
        public = not function.name.startswith("_")
        body = (self._conversions(names) if public else []) + self._block(function.body[1:])
        if language is RUST:
            body[-1] = body[-1].removeprefix("return ").removesuffix(";")
        parameters = ", ".join(
            language.parameter.format(
                name=self._name(name), mutable="mut " if self._assignments[name] > 1 else ""
            )
            for name in names
        )
        for line in self._fill(
            language.public if public else language.private,
            body,
            name=self._name(function.name),
            parameters=parameters,
            doc=doc,
            phrase=doc.replace("The ", "the ", 1),
            locals=" ".join(filter(None, self._declared.values())),
        ):
            if line != "DECLARE ":
                yield from self._wrap(line, parameters)

    def _conversions(self, names: list[str]) -> list[str]:
        if not (to_doubles := self._language.to_doubles):
            return []
        starts = range(0, len(names), _CONVERSIONS_PER_LINE)
        return [to_doubles(names[start : start + _CONVERSIONS_PER_LINE]) for start in starts]

    def _wrap(self, line: str, parameters: str) -> list[str]:
        """Breaks a line that is too long: around its parameters, or in SQL at `;`, OR or `+`."""
        indent, width = self._language.indent, self._language.width
        if len(line) <= width:
            return [line]
        if parameters in line:
            before, _, after = line.partition(parameters)
            return [before, indent + parameters, after]
        head = re.match(r".*;(?= )|.*(?= OR )|.*(?= \+ )", line[:width])
        if not (head and self._language is POSTGRESQL):
            return [line]
        return [head[0], 2 * indent + line[head.end() :].lstrip()]

    def _fill(self, form: str, body: list[str], **fields: object) -> list[str]:
        lines = []
        for line in form.splitlines():
            if line == "{body}":
                lines += [self._language.indent + inner for inner in body]
            else:
                lines.append(line.format(**fields))
        return lines

    def _block(self, statements: list[ast.stmt]) -> list[str]:
        lines = []
        for statement in statements:
            above = (line.strip() for line in reversed(self._lines[: statement.lineno - 1]))
            comments = list(takewhile(lambda line: line.startswith("#"), above))
            lines += [self._language.comment + comment[1:] for comment in reversed(comments)]
            lines += self._statement(statement)
        return lines

    def _statement(self, node: ast.stmt) -> list[str]:
        language = self._language
        match node:
            case ast.Assign([ast.Name(name)], value):
                form = language.assign
                if name not in self._declared:
                    self._declared[name] = f"{name} float8;"
                    outermost = node.col_offset == len(PYTHON.indent)
                    if language is POSTGRESQL and outermost and isinstance(value, ast.Constant):
                        self._declared[name] = f"{name} float8 := {self._value(value)};"
                        return []
                    form = language.variable if self._assignments[name] > 1 else language.constant
                return [form.format(name=self._name(name), value=self._value(value))]
            case ast.Assign([ast.Tuple(names)], ast.Tuple(values)) if _all_numbers(values):
                pairs = zip(names, values, strict=True)
                singles = [ast.Assign([one], two, col_offset=node.col_offset) for one, two in pairs]
                lines = [line for single in singles for line in self._statement(single)]
                if language not in (GO, PYTHON):
                    return lines
                left, signs, right = zip(*map(str.split, lines), strict=True)
                return [f"{', '.join(left)} {signs[0]} {', '.join(right)}"]
            case ast.AugAssign(ast.Name(name), operator, value) if type(operator) in _OPERATORS:
                if not language.update:
                    whole = ast.BinOp(ast.Name(name), operator, value)
                    return self._statement(ast.Assign([ast.Name(name)], whole))
                sign, text = _OPERATORS[type(operator)][0], self._text(value)
                return [language.update.format(name=self._name(name), operator=sign, value=text)]
            case ast.If(test, statements, []):
                text, body = self._text(test), self._block(statements)
                short = language.short_when.format(test=text, statement=body[0])
                if len(body) == 1 and 0 < len(short) <= language.width - 2 * len(language.indent):
                    return [short]
                return self._fill(language.when, body, test=text)
            case ast.While(test, statements, []):
                return self._fill(language.loop, self._block(statements), test=self._text(test))
            case ast.For(ast.Name("_"), ast.Call(ast.Name("range"), [ast.Constant(count)]), _, []):
                return self._fill(language.repeat, self._block(node.body), count=count)
            case ast.Break():
                return [language.leave]
            case ast.Return(ast.expr() as value):
                return [language.result.format(value=self._value(value))]
        raise _refusal(node)

    def _value(self, node: ast.expr) -> str:
        """Translates a value that is assigned or returned.

        Go and Python infer a variable's type from its value, so there a bare 1 is written as 1.0.
        """
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            return self.number(node.value, fractional=self._language in (GO, PYTHON))
        return self._text(node)

    def _text(self, node: ast.expr, least: int = _OR, depth: int = 1) -> str:
        """Translates an expression, with brackets if its precedence is lower than `least`.

        `depth` imitates gofmt, which drops the spaces around an operator that is nested in an
        expression. A pair of brackets takes one level off the depth.
        """
        text, binding = self._expression(node, depth)
        return text if binding >= least else f"({self._expression(node, max(1, depth - 1))[0]})"

    def _expression(self, node: ast.expr, depth: int) -> tuple[str, int]:
        """Translates an expression, and returns its precedence too."""
        match node:
            case ast.Constant(int() | float() as value):
                return self.number(value), _ATOM
            case ast.Name(name):
                return self._name(name), _ATOM
            case ast.UnaryOp(ast.USub(), operand):
                return "-" + self._text(operand, _ATOM, depth), _NEGATION
            case ast.UnaryOp(ast.Not(), operand):
                inside = (one.id for one in ast.walk(operand) if isinstance(one, ast.Name))
                names = ", ".join(dict.fromkeys(inside))
                return self._words["not"].format(self._text(operand), names=names), _OR
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return self._joined(operator, [left, right], depth)
            case ast.Compare(left, [comparison], [right]) if type(comparison) in _OPERATORS:
                return self._joined(comparison, [left, right], depth)
            case ast.BoolOp(connective, operands):
                return self._joined(connective, operands, depth)
            case ast.Compare(low, [ast.LtE(), ast.LtE()], [middle, high]):
                ends = (self._text(one, _ATOM) for one in (low, middle, high))
                return self._words["between"].format(*ends), _COMPARISON
            case ast.Call(ast.Name("matters"), [term, _], []):
                size = ast.Call(ast.Name("abs"), [term], [])
                return self._joined(ast.Gt(), [size, ast.Name("TOL")], depth)
            case ast.Call(ast.Name(name), operands, []) if name in _GUARDED.keys() - self._words:
                return self._joined(_GUARDED[name], operands, depth)
            case ast.Call(ast.Name(name), arguments, []):
                return self._call(node, name, arguments, depth), _ATOM
        raise _refusal(node)

    def _joined(self, operator: ast.AST, operands: list[ast.expr], depth: int) -> tuple[str, int]:
        sign, binding = _OPERATORS[type(operator)]
        first, *others = operands
        chained = self._expression(first, depth)[1] == binding
        texts = [self._text(first, binding, depth + (not chained))]
        texts += [self._text(other, binding + 1, depth + 1) for other in others]
        if self._language not in (JAVASCRIPT, PYTHON) and _all_numbers(operands):
            # Otherwise 1 / 20 would be a division of whole numbers.
            texts[0] = self.number(ast.literal_eval(first), fractional=True)
        space = "" if self._language is GO and binding >= _SUM and depth > 1 else " "
        return f"{space}{self._words.get(sign, sign)}{space}".join(texts), binding

    def _call(self, node: ast.expr, name: str, arguments: list[ast.expr], depth: int) -> str:
        arguments = [one for one in arguments if ast.unparse(one) != _METER]
        texts = [self._text(one, depth=depth + (len(arguments) > 1)) for one in arguments]
        if any(function.name == name for function in self._functions):
            return f"{self._name(name)}({', '.join(texts)})"
        if name not in self._words:
            raise _refusal(node)
        if self._words[name].startswith("{0}"):
            # Rust writes x.abs() and not abs(x). A literal needs a type before a method can be
            # called on it.
            literal = isinstance(arguments[0], ast.Constant)
            texts[0] = texts[0] + "_f64" if literal else self._text(arguments[0], _ATOM)
        return self._words[name].format(*texts)


def _all_numbers(nodes: list[ast.expr]) -> bool:
    return all(isinstance(node, ast.Constant) for node in nodes)


def _refusal(node: ast.AST) -> NotImplementedError:
    return NotImplementedError(f"cannot translate `{ast.unparse(node).splitlines()[0]}`")
