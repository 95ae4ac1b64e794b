"""MPS, free or fixed, where every N row is an objective. PolySCIP's .mop files are the same."""

import logging
import math
import re
from collections.abc import Callable, Iterator

from mobb.core.errors import ModelError
from mobb.core.files.input_files import number, shown, spelled
from mobb.formats.builder import USER_CUTS, Builder, Objective
from mobb.formats.mps_logic import SECTIONS, LogicSection
from mobb.formats.writing import one_sided_rows, plain_names, weights
from mobb.problem.problem import Problem

log = logging.getLogger("mobb")

_START = re.compile(r"(?i)(?:\s*+[*$][^\n]*+)*+\s*+(?:NAME|OBJSENSE|OBJNAME|ROWS)\b")
_PULP_SENSE = re.compile(r"\*(?<![^\n].)(?i:SENSE:)")  # led by a plain character, so the search is quick
_PULP_MAXIMISES = re.compile(_PULP_SENSE.pattern + r"[^\S\n]*(?i:Max)")
_PULP_4_NUMBER = re.compile(r"\d\.\d{12}e(?:\d+|-\d)\s")  # PuLP 3 writes a sign and two digits after the e
_REFUSED = ("CSECTION", "NLOBJ", "NLCONS")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))


def recognises(text: str) -> bool:
    return _START.match(text) is not None


def read(text: str) -> Builder:
    try:
        return _Reader(text, fixed=False).read()
    except ModelError as error:
        try:  # only the fixed layout allows spaces in names
            return _Reader(text, fixed=True).read()
        except ModelError:
            raise error from None


def _fixed_fields(line: str) -> list[str]:
    fields = [field for begin, end in _FIXED_FIELDS if (field := line[begin:end].strip())]
    if "".join("".join(fields).split()) != "".join(line.split()):
        raise ModelError("text outside the fixed columns")
    return fields


class _Reader:
    def __init__(self, text: str, fixed: bool) -> None:
        self.text, self.fixed, self.builder = text, fixed, Builder()
        self.states_sense = _PULP_SENSE.search(text) is not None
        self.sense = "max" if _PULP_MAXIMISES.search(text) else "min"  # PuLP says so only in a comment
        self.rows: dict[str, int | Objective] = {}
        self.kinds: list[str] = []
        self.sides: dict[int, float] = {}
        self.ranges: dict[int, float] = {}
        self.set_names: dict[str, str] = {}
        self.has_bound: set[int] = set()
        self.has_lower: set[int] = set()
        self.fixed_columns: set[int] = set()
        self.binaries: list[int] = []
        self.cuts: list[int] = []
        self.within_markers, self.place = False, 0
        self.column_in_hand: str | None = None

    def read(self) -> Builder:
        sections: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._sense,
            "ROWS": self._row,
            "OBJNAME": lambda _: None,  # every N row is an objective, whichever is named
            "LAZYCONS": self._row,
            "USERCUTS": self._cut,
            "COLUMNS": self._column,
            "RHS": self._side,
            "RANGES": self._range,
            "BOUNDS": self._bound,
        }
        handle, logic = None, None
        try:
            for line in self._other_lines():
                fields = line.split()
                if "$" in line:
                    line = self._uncommented(line, 0 if handle == self._column else 1)
                    fields = line.split()
                if not fields or fields[0][0] == "*":
                    continue
                if logic is not None and line[0].isspace() and fields[0].upper() != "ENDATA":
                    logic.record(fields)
                    continue
                if logic is not None:
                    logic.close()
                    logic = None
                if len(fields) <= 1 + (not line[0].isspace()) and fields[0].upper() in SECTIONS and self.rows:
                    logic = LogicSection(fields, self.builder, self._named_row)
                    continue
                word = fields[0].upper() if len(fields) <= 2 or handle is None else ""
                if len(fields) == 2 and line[0].isspace() and self.rows:
                    word = ""  # a record, whose first field may be any name
                if word == "ENDATA":
                    return self._finished()
                if word in _REFUSED:
                    raise ModelError(f"the section {word} is not linear; reformulate it as linear rows")
                if word in sections and (len(fields) == 1 or word in ("OBJSENSE", "OBJNAME", "LAZYCONS")):
                    handle = sections[word]
                    if len(fields) > 1 and word == "OBJSENSE":
                        handle(fields[1:])
                elif (
                    word == "NAME"
                    and not self.rows
                    and not (handle == sections["OBJNAME"] and line[0].isspace())
                ):
                    handle = None
                elif handle is None or (
                    len(fields) == 1 and handle not in (self._sense, sections["OBJNAME"])
                ):
                    raise ModelError(f"{shown(fields[0])} is not a section that mobb knows")
                else:
                    handle(_fixed_fields(line) if self.fixed and len(fields) > 1 else fields)
            raise ModelError("there is no ENDATA; the file may be cut short")
        except ModelError as error:
            raise ModelError(f"line {self.place}: {error}") from None

    def _other_lines(self) -> Iterator[str]:
        """It takes each further entry of the column in hand itself, since most lines are such."""
        builder, rows, name = self.builder, self.rows, None
        for place, line in enumerate(self.text.split("\n"), 1):
            self.place, fields = place, line.split()
            if len(fields) == 3 and fields[0] == name and type(row := rows.get(fields[1])) is int:
                builder.entry_values.append(number(fields[2]))
                builder.entry_rows.append(row)
                builder.entry_columns.append(builder.columns[name])
            else:
                self.column_in_hand = None
                yield line
                name = None if self.fixed else self.column_in_hand

    def _uncommented(self, line: str, new_name_at: int) -> str:
        """A field that starts with $ starts a comment, unless it is a known name or a new one."""
        for place, field in enumerate(re.finditer(r"\S+", line)):
            is_known = field[0] in self.rows or field[0] in self.builder.columns
            is_new = place == new_name_at and len(field[0]) > 1 and line[0].isspace()
            if field[0][0] == "$" and not (is_known or is_new):
                return line[: field.start()]
        return line

    def _cut(self, fields: list[str]) -> None:
        if not self.cuts:
            log.info(USER_CUTS)
        if fields[0].upper() == "N":
            raise ModelError("a user cut cannot be an N row")
        self._row(fields)
        self.cuts.append(len(self.kinds) - 1)

    def _sense(self, fields: list[str]) -> None:
        if len(fields) != 1 or not re.fullmatch(r"(?i)(min|max)(imi[sz]e)?", fields[0]):
            raise ModelError(f"expected MIN or MAX but found {shown(' '.join(fields))}")
        self.sense, self.states_sense = fields[0][:3].lower(), True

    def _row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind not in ("N", "L", "G", "E") or len(fields) not in ((2, 6) if kind == "N" else (2,)):
            raise ModelError("expected a row type (N, L, G or E) and a name")
        name = fields[1]
        if name in self.rows:
            raise ModelError(f"the row {shown(name)} is declared twice")
        if kind == "N":
            self.rows[name] = objective = Objective(name, "")
            if len(fields) == 6:
                objective.priority, objective.weight, objective.abstol, objective.reltol = map(
                    number, fields[2:]
                )
            self.builder.may_have_free_rows |= len(fields) == 2
            self.builder.objectives.append(objective)
        else:
            self.rows[name] = self.builder.add_row(name, 0, 0)
            self.kinds.append(kind)

    def _column(self, fields: list[str]) -> None:
        builder = self.builder
        if len(fields) not in (3, 5):
            raise ModelError("expected a column, then one or two pairs of a row and a value")
        if fields[1] not in self.rows and fields[1].strip("'\"").upper() == "MARKER":
            marker = fields[2].strip("'\"").upper()
            if marker not in ("INTORG", "INTEND"):
                raise ModelError(f"the marker {shown(marker)} is not supported")
            self.within_markers = marker == "INTORG"
            return
        j, self.column_in_hand = builder.column(fields[0]), fields[0]
        builder.integer[j] |= self.within_markers
        for at in range(1, len(fields), 2):
            row, value = self._named_row(fields[at]), number(fields[at + 1])
            if isinstance(row, Objective):
                row.columns.append(j)
                row.values.append(value)
            else:
                builder.entry_rows.append(row)
                builder.entry_columns.append(j)
                builder.entry_values.append(value)

    def _side(self, fields: list[str]) -> None:
        for row, value in self._pairs("RHS", fields):
            if isinstance(row, Objective):
                row.constant = -value + 0.0
            else:
                self.sides[row] = value

    def _range(self, fields: list[str]) -> None:
        for row, value in self._pairs("RANGES", fields):
            if isinstance(row, Objective):
                raise ModelError(f"the objective {shown(row.name)} cannot have a range")
            self.ranges[row] = value

    def _bound(self, fields: list[str]) -> None:
        builder, kind = self.builder, fields[0].upper()
        valued = kind in ("UP", "LO", "FX", "LI", "UI", "SC", "SI")
        if not valued and kind not in ("FR", "MI", "PL", "BV"):
            raise ModelError(f"the bound type {shown(kind)} is not supported")
        if not 2 + valued <= len(fields) <= 4:
            raise ModelError("expected a bound type, a set name, a column and a value")
        named_set = len(fields) == 4 or (
            len(fields) == 3
            and not valued
            and (fields[2] in builder.columns or fields[1] not in builder.columns)
        )
        if named_set:
            self._one_set("BOUNDS", fields[1])
        name, value = fields[1 + named_set], number(fields[-1]) if valued else 0.0
        if name not in builder.columns:  # OR-Tools writes an unused variable so
            log.warning("the column %s has a bound but is not in COLUMNS; it is left out", shown(name))
            return
        j = builder.columns[name]
        self.has_bound.add(j)
        if kind in ("SC", "SI"):  # here a bound of zero stands for none
            builder.logic.semi_continuous.append(j)
            kind, value = "UP" if kind == "SC" else "UI", value or math.inf
        if kind == "BV":
            self.binaries.append(j)
            return
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf}.get(kind)
        upper = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf}.get(kind)
        builder.integer[j] |= kind in ("LI", "UI")
        if j in self.fixed_columns:
            fixed = builder.lower[j]
            if (lower is not None and lower > fixed) or (upper is not None and upper < fixed):
                raise ModelError(
                    f"this bound contradicts the one that fixed {shown(name)} to {spelled(fixed)}"
                )
            return
        if kind == "FX":
            self.fixed_columns.add(j)
        if lower is not None:
            builder.lower[j] = lower
            self.has_lower.add(j)
        if upper is not None:
            builder.upper[j] = upper

    def _pairs(self, section: str, fields: list[str]) -> Iterator[tuple[int | Objective, float]]:
        if len(fields) % 2:
            self._one_set(section, fields[0])
        for at in range(len(fields) % 2, len(fields), 2):
            yield self._named_row(fields[at]), number(fields[at + 1])

    def _one_set(self, section: str, name: str) -> None:
        if self.set_names.setdefault(section, name).upper() != name.upper():
            raise ModelError(f"{section} has a second set, {shown(name)}; keep only one")

    def _named_row(self, name: str) -> int | Objective:
        if name not in self.rows:
            raise ModelError(f"the row {shown(name)} is not in ROWS")
        return self.rows[name]

    def _finished(self) -> Builder:
        builder = self.builder
        for name in builder.announced_curves:
            raise ModelError(f"the function {shown(name)} has no points in PWLCON")
        builder.states_sense = self.states_sense
        for objective in builder.objectives:
            objective.sense = self.sense
        if builder.objectives and _PULP_MAXIMISES.search(self.text) and _PULP_4_NUMBER.search(self.text):
            log.warning("PuLP 4 wrote this file, and negated its maximised objective; that is undone")
            builder.objectives[0].values = [-value for value in builder.objectives[0].values]
        for i, kind in enumerate(self.kinds):
            side, width = self.sides.get(i, 0.0), self.ranges.get(i, 0.0 if kind == "E" else math.inf)
            rises = kind == "G" or (kind == "E" and width > 0)
            # Infinite sides and widths must not meet in a sum.
            far = (
                math.copysign(math.inf, rises - 0.5)
                if math.isinf(width)
                else side + abs(width) * (1 if rises else -1)
            )
            builder.row_lower[i], builder.row_upper[i] = (side, far) if rises else (far, side)
        for i in self.cuts:
            builder.row_lower[i], builder.row_upper[i] = -math.inf, math.inf
        for j in self.binaries:
            builder.make_binary(j)
            self.has_lower.add(j)
        for name, j in builder.columns.items():
            if builder.integer[j] and j not in self.has_bound:
                builder.upper[j] = 1.0
            if builder.upper[j] < 0 and j not in self.has_lower:
                log.warning(
                    "%s has a negative upper bound and no lower one; it is read as unbounded below",
                    shown(name),
                )
                builder.lower[j] = -math.inf
        return builder


def write(problem: Problem) -> Iterator[str]:
    variables = plain_names(problem.variable_names)
    objective_names, rows = one_sided_rows(problem)
    entries: list[list[tuple[str, float]]] = [[] for _ in variables]
    for k, name in enumerate(objective_names):
        for j, cost in enumerate(problem.objectives[k].tolist()):
            if cost or k == 0:  # a column must appear to exist
                entries[j].append((name, cost))
    for name, _, _, columns, values in rows:
        for j, value in zip(columns, values, strict=True):
            entries[j].append((name, value))

    yield from ("NAME mobb", "OBJSENSE", f"    {problem.senses[0].upper()}", "ROWS")
    yield from (
        f" N  {name}  0 {weight} 0 0" for name, weight in zip(objective_names, weights(problem), strict=True)
    )
    yield from (f" {({'<=': 'L', '>=': 'G', '=': 'E'})[relation]}  {name}" for name, relation, *_ in rows)
    yield "COLUMNS"
    within = False
    for variable, column, whole in zip(variables, entries, problem.integrality.tolist(), strict=True):
        if whole != within:
            yield f"    MARKER  'MARKER'  '{'INTORG' if whole else 'INTEND'}'"
            within = whole
        yield from (f"    {variable}  {name}  {spelled(value)}" for name, value in column)
    if within:
        yield "    MARKER  'MARKER'  'INTEND'"
    yield "RHS"
    sides = [
        *zip(objective_names, -problem.offsets, strict=True),
        *((name, side) for name, _, side, *_ in rows),
    ]
    yield from (f"    RHS  {name}  {spelled(side)}" for name, side in sides if side)
    yield "BOUNDS"
    for variable, lower, upper in zip(variables, problem.lower, problem.upper, strict=True):
        yield f" LO BND  {variable}  {spelled(lower)}" if math.isfinite(lower) else f" MI BND  {variable}"
        yield f" UP BND  {variable}  {spelled(upper)}" if math.isfinite(upper) else f" PL BND  {variable}"
    yield "ENDATA"
