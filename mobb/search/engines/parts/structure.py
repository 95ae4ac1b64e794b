"""Find the switches of a model, and list the options of each part that they leave."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.bounds.propagation import propagate
from mobb.core import prices
from mobb.core.arrays import Ints, Mask
from mobb.core.clock import Clock
from mobb.core.model import Model, unconstrained_model
from mobb.search.engines.parts.limits import without_limit_rows

MOST_SWITCHES = 62  # they are the bits of a word
MOST_TRIES = 4  # at choosing them
FEWEST_PARTS, MOST_PARTS = 4, 300  # adding up more is hopeless
MOST_COLUMNS, MOST_OPTIONS = 200, 250  # of each part
MOST_CELLS = 250_000  # of a table, times the parts; a larger one costs more than the planes


class Parts(NamedTuple):
    """An option is a solution of one part. It may need some switches on, and some off.

    A literal is 2s for switch s off, and 2s + 1 for on. No option or literal lowers an objective.
    """

    start: Ints  # the first option of each part
    points: Ints  # what each option adds to the objectives; within a part, in lexicographic order
    needs_on: Ints
    needs_off: Ints
    literal_points: Ints
    offset: Ints
    rows: Ints  # those that hold switches alone, dense
    row_lower: Ints
    row_upper: Ints
    # Where the parts move only two objectives, a table has a cell for each value of one:
    across: int  # that objective
    down: int  # the other, whose least value each cell holds
    unit: int  # of `across`, for each cell
    width: int  # in cells; 0 where there is no table
    rounding: float  # bounds the relative error of a sum of its terms in float32


class Structure(NamedTuple):
    parts: Parts
    switches: Ints  # columns
    values: (
        sparse.csr_array
    )  # of the model's variables, by option; then for each switch that is on; then none
    limits: Ints  # on the objectives, from rows that the parts leave out


def find_structure(model: Model, clock: Clock) -> Structure | None:
    """The switches are the binaries that are in the most rows. No row of a part may hold two of them."""
    model, limits = without_limit_rows(model)
    counts = np.diff(model.column_start) * ((model.lower == 0) & (model.upper == 1))
    for least in np.unique(counts[counts >= FEWEST_PARTS])[::-1][:MOST_TRIES]:
        is_switch = counts >= least
        if is_switch.sum() <= MOST_SWITCHES and (found := _with_switches(model, is_switch, limits, clock)):
            return found
    return None


def _with_switches(model: Model, is_switch: Mask, limits: Ints, clock: Clock) -> Structure | None:
    in_row = [
        np.bincount(model.entry_rows, kind[model.row_column], model.m) for kind in (is_switch, ~is_switch)
    ]
    clock.charge(prices.SUBPROBLEM, len(model.row_value))
    if is_switch.all() or ((in_row[0] > 1) & (in_row[1] > 0)).any():
        return None
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    matrix, switches, others = model.matrix, is_switch.nonzero()[0], (~is_switch).nonzero()[0]
    own = matrix[:, others].astype(np.bool_)
    labels = connected_components(sparse.block_array([[None, own], [own.T, None]]), directed=False)[1]
    names, sizes = np.unique(labels[model.m :], return_counts=True)
    if not FEWEST_PARTS <= len(names) <= MOST_PARTS or sizes.max() > MOST_COLUMNS:
        return None
    blocks, lowest, highest = [], [], []
    for name in names:
        rows, columns = labels[: model.m] == name, np.r_[switches, others[labels[model.m :] == name]]
        part = unconstrained_model(model.costs[:, columns], model.lower[columns], model.upper[columns])
        part = part.with_rows(matrix[rows][:, columns], model.row_lower[rows], model.row_upper[rows])
        options = np.array(list(_options(part, len(switches), clock)), np.int64).reshape(-1, 2, len(columns))
        if not 0 < len(options) <= MOST_OPTIONS:
            return None
        block = sparse.coo_array(options[:, 0, len(switches) :])
        blocks.append(
            sparse.csr_array(
                (block.data, (block.row, columns[len(switches) + block.col])), (len(options), model.n)
            )
        )
        lowest.append(options[:, 0, : len(switches)])
        highest.append(options[:, 1, : len(switches)])
    values, on, off = sparse.vstack(blocks, format="csr"), np.vstack(lowest), 1 - np.vstack(highest)
    bits, alone = 1 << np.arange(len(switches)), in_row[1] == 0
    parts, order = make_parts(
        np.cumsum([0, *(block.shape[0] for block in blocks)]),
        values @ model.costs.T,
        (on @ bits, off @ bits),
        model.costs[:, switches].T,
        model.offset,
        (matrix[alone][:, switches].toarray(), model.row_lower[alone], model.row_upper[alone]),
    )
    turned_on = sparse.eye_array(model.n + 1, model.n, dtype=np.int64, format="csr")[np.r_[switches, model.n]]
    values = sparse.vstack([values[order], turned_on], format="csr")
    return Structure(parts, switches, values, limits)


def make_parts(
    start: Ints,
    points: Ints,
    needs: tuple[Ints, Ints],
    switch_points: Ints,
    offset: Ints,
    rows: tuple[Ints, Ints, Ints],
) -> tuple[Parts, Ints]:
    """With them comes the given place of each of their options."""
    owner, least = (
        np.repeat(np.arange(len(start) - 1), np.diff(start)),
        np.minimum.reduceat(points, start[:-1]),
    )
    points, order = points - least[owner], np.lexsort((*points.T[::-1], owner))
    literal_points = np.stack([-switch_points, switch_points], axis=1).clip(0).reshape(-1, len(offset))
    bits = 1 << np.arange(len(switch_points))
    gains = max(np.count_nonzero(each[:, None] & bits, axis=0).max(initial=0) for each in needs)
    parts = Parts(
        start,
        np.ascontiguousarray(points[order]),
        needs[0][order],
        needs[1][order],
        literal_points,
        offset + least.sum(axis=0) + np.minimum(switch_points, 0).sum(axis=0),
        np.ascontiguousarray(rows[0]),
        *rows[1:],
        *_table_of(start, points),
        float(len(start) + len(literal_points) + 2 * gains + 2 * len(offset) + 16) * 2.0**-23,
    )
    return parts, order


def _table_of(start: Ints, points: Ints) -> tuple[int, int, int, int]:
    units = np.gcd.reduce(points, axis=0)
    widths = np.maximum.reduceat(points, start[:-1]).sum(axis=0) // np.maximum(units, 1) + 1
    moved = sorted(units.nonzero()[0].tolist(), key=lambda k: widths[k])
    if len(moved) != 2 or widths[moved[0]] > MOST_CELLS // (len(start) - 1):
        return 0, 0, 1, 0
    return moved[0], moved[1], int(units[moved[0]]), int(widths[moved[0]])


def _options(part: Model, switches: int, clock: Clock) -> Iterator[tuple[Ints, Ints]]:
    """Bounds that fix the part's own variables, and so some switches. It stops at one too many."""
    todo, count, steps = [(part.lower.copy(), part.upper.copy())], 0, 0
    while todo and count <= MOST_OPTIONS:
        (lower, upper), steps = todo.pop(), steps + 1
        clock.charge(prices.PROPAGATION, len(part.row_value) + 2000)
        if steps > 10 * MOST_OPTIONS:
            yield from [(lower, upper)] * (MOST_OPTIONS + 1)
            return
        if propagate(part, lower, upper, False) < 0:
            continue
        free = switches + (lower < upper)[switches:].nonzero()[0]
        if len(free):
            step = np.arange(part.n) == free[0]
            todo += [(lower, np.where(step, lower, upper)), (lower + step, upper)]
        elif propagate(part, lower, upper, False) >= 0:  # the last round may have fixed a variable unchecked
            count += 1
            yield lower, upper
