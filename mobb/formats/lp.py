"""The LP format, with Gurobi's and CPLEX's multi-objective section."""

import logging
import math
import re
from collections.abc import Iterator
from typing import NoReturn

from mobb.core.errors import ModelError
from mobb.core.files.input_files import line_at, number, shown, spelled
from mobb.formats.builder import USER_CUTS, Builder, Objective
from mobb.formats.lp_logic import SECTIONS
from mobb.formats.lp_plain import take_bounds, take_rows
from mobb.formats.lp_sections import headers
from mobb.formats.writing import one_sided_rows, plain_names, weights
from mobb.problem.logic.forms import Product
from mobb.problem.problem import Problem

log = logging.getLogger("mobb")

_COMMENT = re.compile(r"\\[^\n]*")
_SENSE = re.compile(r"(?i)\s*(min|max)(?:imi[sz]e|imum)?(?:[^\S\n]+multi-?objectives?)?(?![^\s+\-:]):?")
_TOKEN = re.compile(
    r"[^\s\d.+\-*^:<>=\[\]](?:[^\s+\-*^:<>=\[]++|\[[^\s\[\]:<>=]*+\]|\[)*+"  # a name, such as x[-1,2]
    r"|(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?(?:,\d++)?|\n|->|[<>]=?|=[<>=]?|\S"
)
_RELATIONS = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "=", "==": "="}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_SYMBOLS = frozenset("+-*^:<>=[]\n")
_PLAIN = {"rows": take_rows, "bounds": take_bounds}
_END = "\n\n"  # never a real token


def recognises(text: str) -> bool:
    return _SENSE.match(_COMMENT.sub("", text)) is not None


def read(text: str) -> Builder:
    text, builder = _COMMENT.sub("", text), Builder()
    builder.may_have_objective_rows = True
    sense = _SENSE.match(text)
    assert sense is not None
    kind, begin, binaries = "objectives", sense.end(), []
    found = headers(text, sense)
    for header in found:
        if kind in _PLAIN:
            begin = _PLAIN[kind](text, begin, header.start(), builder)
        section = _Section(text, begin, header.start(), builder)
        if kind == "objectives":
            section.objectives(sense[1].lower())
        elif kind == "rows":
            section.rows()
        elif kind == "bounds":
            section.bounds()
        elif kind in ("binaries", "generals"):
            for j in section.variables():
                builder.integer[j] = True
                binaries += [j] * (kind == "binaries")
        elif kind == "semis":
            builder.logic.semi_continuous += section.variables()
        elif kind in SECTIONS:
            SECTIONS[kind](text, begin, header.start(), builder)
        elif kind == "cuts":
            log.info(USER_CUTS)
        elif kind == "refused" and text[begin : header.start()].strip():
            title = text[text.rfind("\n", 0, begin) + 1 : begin].strip()
            raise ModelError(
                f"line {line_at(text, begin)}: the section {shown(title)} is not linear; reformulate it"
            )
        kind, begin = header.lastgroup or "", header.end()
        if kind == "end" and header is found[-1]:
            for j in binaries:
                builder.make_binary(j)
            return builder
        if kind == "end":
            raise ModelError(f"line {line_at(text, begin)}: the model goes on after 'End'")
    raise ModelError(
        f"line {line_at(text, len(text.rstrip()))}: there is no 'End'; the file may be cut short"
    )


class _Section:
    """A cursor over the tokens of one section. Newlines are tokens, and mostly passed over."""

    def __init__(self, text: str, begin: int, end: int, builder: Builder) -> None:
        self.text, self.begin, self.builder = text, begin, builder
        self.tokens = [*_TOKEN.findall(text, begin, end), _END, _END]
        self.at = 0

    def objectives(self, sense: str) -> None:
        objectives = self.builder.objectives
        while self._peek() != _END or not objectives:
            name = self._label()
            if name is None and objectives:
                self._fail("'+', '-' or the name of the next objective")
            objective = Objective(name or f"f{len(objectives) + 1}", sense)
            while (
                self._peek().lower() in ("priority", "weight", "abstol", "reltol")
                and self.tokens[self.at + 1] == "="
            ):
                attribute = self._peek().lower()
                self.at += 2
                setattr(objective, attribute, self._number())
            objective.columns, objective.values, objective.constant = self._expression(objective.products)
            objectives.append(objective)

    def rows(self) -> None:
        while self._peek() != _END:
            name, switch, products = self._label(), self._switch(), list[Product]()
            limits = self._leading_limit()
            columns, values, constant = self._expression(products)
            if not limits or self._peek() in _RELATIONS:
                limits.append((self._relation(), self._number()))
                if self.tokens[self.at] not in ("\n", _END) and self.tokens[self.at + 1] != ":":
                    self._fail("the end of the constraint; only a number may stand on the right")
            lower = max((side for relation, side in limits if relation != "<="), default=-math.inf)
            upper = min((side for relation, side in limits if relation != ">="), default=math.inf)
            row = self.builder.add_row(name, lower - constant, upper - constant, columns, values)
            if products:
                self.builder.products[row] = products
            if switch:
                self.builder.add_switch(row, *switch)

    def bounds(self) -> None:
        builder, fixed = self.builder, set[int]()
        while self._peek() != _END:
            limits, j = self._leading_limit(), self._variable()
            if self.tokens[self.at].lower() == "free":
                self.at += 1
                limits += [(">=", -math.inf), ("<=", math.inf)]
            elif not limits or self._peek() in _RELATIONS:
                limits.append((self._relation(), self._number()))
            for relation, side in limits:
                if j in fixed and side != builder.lower[j]:
                    log.warning(
                        "line %d: a variable that was fixed gets a new bound; the last one wins", self._line()
                    )
                    fixed.remove(j)
                if relation != "<=":
                    builder.lower[j] = side
                if relation != ">=":
                    builder.upper[j] = side
                if relation == "=":
                    fixed.add(j)

    def variables(self) -> Iterator[int]:
        while self._peek() != _END:
            yield self._variable()

    def _expression(self, products: list[Product]) -> tuple[list[int], list[float], float]:
        """Terms up to a relation, the next label or the end. This is the hot loop of the reader."""
        tokens, at, column = self.tokens, self.at, self.builder.column
        columns, values, constant = [], [], 0.0
        sign, coefficient, expecting = 1.0, None, True
        while True:
            token = tokens[at]
            if token == "+" or token == "-":
                if coefficient is not None:
                    constant, sign, coefficient = constant + sign * coefficient, 1.0, None
                sign, expecting = -sign if token == "-" else sign, True
            elif token == "\n" or (token == "*" and coefficient is not None):
                pass
            elif token == "[" and coefficient is None:
                self.at = at + 1
                products += self._products(sign)
                at, sign, expecting = self.at - 1, 1.0, False
            elif token[0] in _SYMBOLS or not expecting or tokens[at + 1] == ":":
                break
            elif token[0].isdigit() or token[0] == ".":
                if coefficient is not None:
                    break
                self.at = at
                coefficient = self._parsed(token)
            else:
                columns.append(column(token))
                values.append(sign if coefficient is None else sign * coefficient)
                sign, coefficient, expecting = 1.0, None, False
            at += 1
        self.at = at
        if coefficient is None and expecting and (columns or constant or sign < 0):
            self._fail("a term after the sign")
        return columns, values, constant + sign * (coefficient or 0.0)

    def _products(self, sign: float) -> list[Product]:
        """What follows a '[': terms such as `2 x * y` and `x ^ 2`, then ']' and perhaps a divisor."""
        products, tokens = [], self.tokens
        while self._peek() != "]":
            factor = -sign if self._peek() == "-" else sign
            self.at += self._peek() in ("+", "-")
            self._peek()
            factor *= 1.0 if self._is_variable(self.at) else self._number()
            first = self._factor()
            operator = self._peek()
            if operator not in ("*", "^"):
                self._fail("'*' or '^'")
            self.at += 1
            if operator == "^" and self._number() != 2:
                raise ModelError(f"line {self._line()}: only squares are supported, and only of binaries")
            products.append(Product(factor, first, first if operator == "^" else self._factor()))
        self.at += 1
        divisor = tokens[self.at] if tokens[self.at].startswith("/") else "/1"
        self.at += tokens[self.at].startswith("/")
        by = self._number() if divisor == "/" else self._parsed(divisor[1:])
        if by == 0:
            self._fail("a divisor other than 0")
        return [each._replace(coefficient=each.coefficient / by) for each in products]

    def _factor(self) -> int:
        """A name may have run into the closing bracket."""
        token = self._peek()
        if token.count("]") > token.count("[") and len(token) > 1:
            name, _, rest = token.rpartition("]")
            self.tokens[self.at : self.at + 1] = [name, "]", *[rest] * bool(rest)]
        return self._variable()

    def _switch(self) -> tuple[int, float] | None:
        """The `b = 1 ->` of an indicator constraint, if it is there."""
        self._peek()
        arrow = "".join(self.tokens[self.at + 3 : self.at + 5])
        if arrow == "<->" or (arrow == "<-" and self.tokens[self.at + 1] == "="):
            raise ModelError(
                f"line {self._line()}: the indicator '{arrow}' is not supported. State each direction "
                "with '->', so that it is clear where the row stops holding"
            )
        if self.tokens[self.at + 1] != "=" or self.tokens[self.at + 3 : self.at + 4] != ["->"]:
            return None
        column = self._variable()
        self.at += 1
        if self._peek() not in ("0", "1"):
            self._fail("0 or 1")
        self.at += 2
        return column, float(self.tokens[self.at - 2])

    def _leading_limit(self) -> list[tuple[str, float]]:
        """The `3 <=` of `3 <= x`, if it is there. `0 >= 3` has none: its left side is a constant."""
        start = self.at
        self.at += self._peek() in ("+", "-")
        token = self._peek()
        self.at += 1
        numeric = token[0].isdigit() or token[0] == "." or token.lower() in ("inf", "infinity")
        if token in self.builder.columns and self.at == start + 1 and not self._is_variable(self.at + 1):
            numeric = False  # a variable named inf
        found = numeric and self._peek() in _RELATIONS
        if found and self.tokens[self.at + 1][0].isdigit() and self.tokens[self.at + 2] in ("\n", _END):
            found = False
        self.at = start
        if not found:
            return []
        side = self._number()
        return [(_MIRRORED[self._relation()], side)]

    def _is_variable(self, at: int) -> bool:
        token = self.tokens[min(at, len(self.tokens) - 1)]
        return not (token[0] in _SYMBOLS or token[0].isdigit() or token[0] == ".")

    def _label(self) -> str | None:
        token = self._peek()
        if token[0] in _SYMBOLS or self.tokens[self.at + 1] != ":":
            return None
        self.at += 2
        return token

    def _variable(self) -> int:
        token = self._peek()
        if not self._is_variable(self.at):
            self._fail("a variable")
        self.at += 1
        return self.builder.column(token)

    def _relation(self) -> str:
        token = self._peek()
        if token not in _RELATIONS:
            self._fail("'+', '-', '<=', '>=' or '='")
        self.at += 1
        return _RELATIONS[token]

    def _number(self) -> float:
        sign = -1.0 if self._peek() == "-" else 1.0
        self.at += self._peek() in ("+", "-")
        if self._peek() == _END:
            self._fail("a number")
        value = sign * self._parsed(self._peek())
        self.at += 1
        return value

    def _parsed(self, token: str) -> float:
        try:
            return number(token)
        except ModelError as error:
            raise ModelError(f"line {self._line()}: {error}") from None

    def _peek(self) -> str:
        while self.tokens[self.at] == "\n":
            self.at += 1
        return self.tokens[self.at]

    def _line(self) -> int:
        return line_at(self.text, self.begin) + self.tokens[: self.at].count("\n")

    def _fail(self, expected: str) -> NoReturn:
        token = self.tokens[self.at]
        if token in ("[", "^", "*"):
            raise ModelError(
                f"line {self._line()}: quadratic terms must stand in brackets, as in [ 2 x * y ]"
            )
        found = "the end of the section" if token == _END else shown(token)
        raise ModelError(f"line {self._line()}: found {found}, but expected {expected}")


def write(problem: Problem) -> Iterator[str]:
    # Gurobi takes a bare number for a name. The constant of objective k is the column that it calls so.
    ones = {k: f"Constant{k}" for k in problem.offsets.nonzero()[0].tolist()}
    variables = plain_names(problem.variable_names, for_lp=True)
    objective_names, rows = one_sided_rows(problem, for_lp=True)

    def terms(columns: list[int], values: list[float]) -> str:
        texts = [
            f"{'-' if a < 0 else '+'} {spelled(abs(a))} {variables[j]}"
            for j, a in zip(columns, values, strict=True)
        ]
        return "\n  ".join(" ".join(texts[i : i + 6]) for i in range(0, len(texts), 6)) or f"0 {variables[0]}"

    yield f"{problem.senses[0].capitalize()}imize multi-objectives"
    for k, (name, weight) in enumerate(zip(objective_names, weights(problem), strict=True)):
        costs, offset = problem.objectives[k], problem.offsets[k]
        # The first objective lists every variable, which fixes their order.
        columns = [j for j in range(len(variables)) if k == 0 or costs[j]]
        constant = f" {'-' if offset < 0 else '+'} {spelled(abs(offset))} {ones[k]}" if offset else ""
        yield f" {name}: Priority=0 Weight={weight} AbsTol=0 RelTol=0"
        yield f"  {terms(columns, costs[columns].tolist())}{constant}"
    yield "Subject To"
    for name, relation, side, columns, values in rows:
        yield f" {name}: {terms(columns, values)} {relation} {spelled(side)}"
    binary = problem.integrality & (problem.lower == 0) & (problem.upper == 1)
    yield "Bounds"
    yield from (f" {one} = 1" for one in ones.values())
    for j in (~binary).nonzero()[0]:
        yield f" {spelled(problem.lower[j])} <= {variables[j]} <= {spelled(problem.upper[j])}"
    for title, members in (("Binaries", binary), ("Generals", problem.integrality & ~binary)):
        if members.any():
            yield title
            yield from (f" {variables[j]}" for j in members.nonzero()[0])
    yield "End"
