"""Cuts for variables that a binary switches on, such as flows with a fixed charge.

They are implied bounds, and the path inequalities of Van Roy and Wolsey (1985). Everything is in whole
numbers, over literals as in conflicts.py: 2j is how far x_j is above its lower bound.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from mobb.core.arrays import Floats, Ints
from mobb.core.model import INFINITY, Model
from mobb.search.reductions.conflicts import Cut

LONGEST_PATH = 8  # rows
LONGEST_ROW = 60  # entries, on a path
MOST_PATHS, MOST_BOUNDS = 200, 1000  # for one LP solution
LEAST_OPENING = 1e-3  # a switch that is nearer than this to off or on starts no path
LARGEST = 2**30  # coefficient or bound; larger ones could overflow a row's activity

Inequality = tuple[dict[int, int], int]  # coefficients by column, and the most that they sum to


class FlowCuts:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._columns, self._offs = _switches(model)
        self._off = dict(zip(self._columns.tolist(), self._offs.tolist(), strict=True))
        self._side = cache(self._read_side)
        self._links = cache(self._read_links)

    def cuts(self, level: Floats) -> Iterator[Cut]:
        """`level` is the LP solution's value of each literal."""
        model, columns, offs = self.model, self._columns, self._offs
        widths, opening = (model.upper - model.lower)[columns], 1 - level[offs]
        excess = level[2 * columns] / widths - opening
        for at in (-excess).argsort(kind="stable")[: min((excess > LEAST_OPENING).sum(), MOST_BOUNDS)]:
            yield ((2 * int(columns[at]), 1), (int(offs[at]), int(widths[at]))), int(widths[at])
        levels = level.tolist()
        partly_open = columns[(opening > LEAST_OPENING) & (opening < 1 - LEAST_OPENING) & (widths > 1)]
        if len(partly_open):
            for start in self._starts(partly_open, levels)[:MOST_PATHS]:
                yield from self._best_on_path(start, levels)

    def _starts(self, columns: Ints, levels: list[float]) -> list[tuple[int, int]]:
        """The rows that these columns flow into, and then the rows that those flow on to."""
        starts: dict[tuple[int, int], None] = {}
        flows = [j for j in columns.tolist() if levels[2 * j] > 0]
        for _ in range(LONGEST_PATH):
            new = [side for j in flows for side in self._links(j, 1) if side not in starts]
            starts |= dict.fromkeys(new)
            flows = [
                j for side in new for j, a in self._side(*side)[0].items() if a < 0 and levels[2 * j] > 0
            ]
            if len(starts) > MOST_PATHS:
                break
        return list(starts)

    def _best_on_path(self, start: tuple[int, int], levels: list[float]) -> Iterator[Cut]:
        """Add rows against the flow. A flow that is switched on can fill no more than the rows so far take.

        For the validity, take the last flow chosen that is on: the sum of the rows up to it bounds them all.
        """
        total, side = dict(self._side(*start)[0]), self._side(*start)[1]
        chosen: dict[int, tuple[int, int]] = {}  # by column: its coefficient, and what the rows took by then
        outflows: dict[int, int] = {}
        used, best, most = {start[0]}, None, 0.0
        for _ in range(LONGEST_PATH):
            chosen = {j: pair for j, pair in chosen.items() if total[j] >= pair[0]}
            for j, a in total.items():
                if a < 0:
                    outflows[j] = max(outflows.get(j, 0), -a)
                elif a and j in self._off and j not in chosen:
                    opening = 1 - levels[self._off[j]]
                    if a * levels[2 * j] > max(side, 0) * opening + LEAST_OPENING:
                        chosen[j] = a, max(side, 0)
            terms = [(2 * j, -a) for j, a in outflows.items()]
            for j, (a, taken) in chosen.items():
                terms += [(2 * j, a), (self._off[j], taken)]
            limit = sum(taken for _, taken in chosen.values())
            violation = sum(a * levels[literal] for literal, a in terms) - limit
            if violation > most and max(abs(a) for _, a in terms) <= LARGEST // len(terms):
                best, most = (tuple(terms), limit), violation
            inflows = sorted(
                (j for j, a in total.items() if a > 0 and j not in chosen), key=lambda j: -levels[2 * j]
            )
            links = ((j, link) for j in inflows for link in self._links(j, -1) if link[0] not in used)
            j, link = next(links, (0, None))
            if link is None or total[j] % self._side(*link)[0][j]:
                break
            row, more = self._side(*link)
            times = total[j] // -row[j]
            used.add(link[0])
            side += times * more
            for j, a in row.items():
                total[j] = total.get(j, 0) + times * a
        if best is not None:
            yield best

    def _read_side(self, i: int, sign: int) -> Inequality:
        model = self.model
        entries = slice(model.row_start[i], model.row_start[i + 1])
        columns, values = model.row_column[entries], sign * model.row_value[entries]
        side = model.row_upper[i] if sign > 0 else -model.row_lower[i]
        return dict(zip(columns.tolist(), values.tolist(), strict=True)), int(
            side - values @ model.lower[columns]
        )

    def _read_links(self, j: int, wanted: int) -> list[tuple[int, int]]:
        """Each short row and sign that gives a `<=` in which column j has the wanted sign."""
        model = self.model
        entries = slice(model.column_start[j], model.column_start[j + 1])
        rows, signs = model.column_row[entries], wanted * np.sign(model.column_value[entries])
        has_side = np.where(signs > 0, model.row_upper[rows], -model.row_lower[rows]) < INFINITY
        fits = has_side & (model.row_start[rows + 1] - model.row_start[rows] <= LONGEST_ROW)
        return list(zip(rows[fits].tolist(), signs[fits].tolist(), strict=True))


def _switches(model: Model) -> tuple[Ints, Ints]:
    """Pairs of a column and a literal that holds it at its lower bound, by a row's heaviest binary."""
    rows, width = model.entry_rows, (model.upper - model.lower)[model.row_column]
    least, greatest = model.activity_range(model.lower, model.upper)
    if max(-model.lower.min(initial=0), model.upper.max(initial=0)) > LARGEST // 4:
        return rows[:0], rows[:0]
    weights = np.abs(model.row_value) * (width == 1)
    heaviest = np.lexsort((-weights, rows))[model.row_start[:-1][rows]]
    columns, offs = [], []
    for sign, room in ((1, model.row_upper - least), (-1, greatest - model.row_lower)):
        values = sign * model.row_value
        is_held = (
            (weights[heaviest] > 0) & (values > 0) & (values > room[rows] - weights[heaviest]) & (width > 0)
        )
        is_held &= (heaviest != np.arange(len(rows))) & (weights[heaviest] > values)
        columns.append(model.row_column[is_held])
        offs.append((2 * model.row_column[heaviest] + (values[heaviest] < 0))[is_held])
    return np.concatenate(columns), np.concatenate(offs)
