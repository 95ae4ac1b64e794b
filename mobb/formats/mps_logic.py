"""The sections of an MPS file that hold logical constraints and products."""

from collections.abc import Callable

from mobb.core.errors import ModelError
from mobb.core.files.input_files import number, shown
from mobb.formats.builder import FUNCTIONS, Builder, Objective
from mobb.problem.logic.forms import Product

SECTIONS = (
    "SOS",
    "INDICATORS",
    "GENCONS",
    "QCMATRIX",
    "QUADOBJ",
    "QMATRIX",
    "QSECTION",
    "PWLOBJ",
    "PWLNAM",
    "PWLCON",
)


class LogicSection:
    """Takes the records of one section. A set or a function is added once its last member is known."""

    def __init__(
        self, header: list[str], builder: Builder, named_row: Callable[[str], int | Objective]
    ) -> None:
        self._kind, self._builder, self._named_row = header[0].upper(), builder, named_row
        self._head: list[str] = []
        self._members: list[str] = []
        self._numbers: list[float] = []  # a set's weights, or a curve's coordinates
        self._points: dict[str, list[float]] = {}  # by the name of a curve
        self._products: list[Product] = []
        if self._kind.startswith("Q"):
            if len(header) < 2 and (self._kind == "QCMATRIX" or not builder.objectives):
                raise ModelError(f"{self._kind} needs the name of a row")
            row = named_row(header[1]) if len(header) > 1 else builder.objectives[0]
            self._products = (
                row.products if isinstance(row, Objective) else builder.products.setdefault(row, [])
            )

    def record(self, fields: list[str]) -> None:
        if self._kind == "INDICATORS":
            self._indicator(fields)
        elif self._kind.startswith("Q"):
            self._product(fields)
        elif self._kind.startswith("PWL"):
            self._curve_record(fields)
        elif self._head[:1] == ["PWL"] and len(fields) == 2 and (not self._members or _is_number(fields[0])):
            if self._members:
                self._numbers += map(number, fields)
            else:
                self._members = fields
        elif self._is_head(fields):
            self.close()
            self._head = fields
            if self._kind == "GENCONS" and fields[0].upper() not in (*FUNCTIONS, "PWL"):
                self.close()
        elif self._head:
            is_known = fields[0] in self._builder.columns
            self._members.append(fields[0] if is_known else fields[0].partition(":")[0])
            weight = " ".join(fields)[len(self._members[-1]) :].strip(": ")
            self._numbers += [number(weight) if weight else len(self._members)] if self._kind == "SOS" else []
        else:
            raise ModelError(f"expected the kind and name of a constraint, but found {shown(fields[0])}")

    def close(self) -> None:
        builder, head, members, numbers = self._builder, self._head, self._members, self._numbers
        self._head, self._members, self._numbers = [], [], []
        for member in members if self._kind == "SOS" or head[:1] == ["PWL"] else members[:1]:
            self._column(member)
        name = head[-1] if len(head) == 2 else head[2] if len(head) > 2 else None
        if head and self._kind == "SOS":
            builder.add_set(name, head[0], members, numbers)
        elif head[:1] == ["PWL"] and len(members) == 2:
            builder.add_curve(name, members[0], members[1], numbers)
        elif head:
            builder.add_function(name, head[0], members[0] if members else "", members[1:])
        for key, coordinates in self._points.items():
            if self._kind == "PWLOBJ":
                builder.add_cost_curve(key, coordinates)
            else:
                result, argument, *slopes = builder.announced_curves.pop(key)
                builder.add_curve(key, argument, result, coordinates, [*map(number, slopes)])

    def _curve_record(self, fields: list[str]) -> None:
        """Gurobi lists an objective's points by column. CPLEX names its curves, and then lists points."""
        announced = self._builder.announced_curves
        if self._kind == "PWLNAM" and len(fields) == 5:
            self._column(fields[1]), self._column(fields[2])
            announced[fields[0]] = fields[1:]
        elif self._kind == "PWLNAM":
            raise ModelError("expected a name, two columns and two slopes")
        elif len(fields) != 3 or fields[0] not in (
            announced if self._kind == "PWLCON" else self._builder.columns
        ):
            raise ModelError("expected a known name and the two numbers of a point")
        else:
            self._points.setdefault(fields[0], []).extend(map(number, fields[1:]))

    def _is_head(self, fields: list[str]) -> bool:
        if self._kind == "SOS":
            is_member = fields[0] in self._builder.columns and len(fields) == 2 and _is_number(fields[1])
            return fields[0].upper() in ("S1", "S2") and not is_member
        return len(fields) > 1 or (fields[0].upper() in FUNCTIONS and fields[0] not in self._builder.columns)

    def _indicator(self, fields: list[str]) -> None:
        row = self._named_row(fields[1]) if len(fields) == 4 and fields[0].upper() == "IF" else None
        if not isinstance(row, int):
            raise ModelError("expected IF, a constraint, a column and 0 or 1")
        self._builder.add_switch(row, self._column(fields[2]), number(fields[3]))

    def _product(self, fields: list[str]) -> None:
        if len(fields) != 3:
            raise ModelError("expected two columns and a value")
        first, second = self._column(fields[0]), self._column(fields[1])
        # An objective is half its matrix, and QUADOBJ and QSECTION list only one triangle of that.
        is_halved = self._kind == "QMATRIX" or (self._kind != "QCMATRIX" and first == second)
        self._products.append(Product(number(fields[2]) / (1 + is_halved), first, second))

    def _column(self, name: str) -> int:
        if name not in self._builder.columns:
            raise ModelError(f"the column {shown(name)} is not in COLUMNS")
        return self._builder.columns[name]


def _is_number(field: str) -> bool:
    return field.lstrip("+-.")[:1].isdigit()
