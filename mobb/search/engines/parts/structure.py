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


class Table(NamedTuple):
    """Where the parts move only two objectives: a dynamic program with a cell for each value of one."""

    across: int  # that objective
    down: int  # the other, whose least value each cell holds
    unit: int  # of `across`, for each cell
    option: Ints  # those of each part are sorted by step, then value
    step: Ints  # in cells
    value: Ints
    next_step: Ints  # the place of the part's first option with a larger step
    width: int  # in cells; 0 where there is no table


class Parts(NamedTuple):
    """An option is a solution of one part. It may need some switches on, and some off."""

    start: Ints  # the first option of each part
    points: Ints  # what each option adds to the objectives
    needs_on: Ints
    needs_off: Ints
    literal: Ints  # one thing that it needs: 2s for switch s off, 2s + 1 for on, or -1
    switch_points: Ints
    offset: Ints
    rows: Ints  # those that hold switches alone, dense
    row_lower: Ints
    row_upper: Ints
    table: Table


class Structure(NamedTuple):
    parts: Parts
    switches: Ints  # columns
    values: sparse.csr_array  # of the model's variables, by option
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
    needs, bits, alone = (
        np.stack([off, on], axis=2).reshape(len(on), -1),
        1 << np.arange(len(switches)),
        in_row[1] == 0,
    )
    start = np.cumsum([0, *(block.shape[0] for block in blocks)])
    points = np.ascontiguousarray(values @ model.costs.T)
    parts = Parts(
        start,
        points,
        on @ bits,
        off @ bits,
        np.where(needs.any(axis=1), needs.argmax(axis=1), -1),
        np.ascontiguousarray(model.costs[:, switches].T),
        model.offset,
        np.ascontiguousarray(matrix[alone][:, switches].toarray()),
        model.row_lower[alone],
        model.row_upper[alone],
        table_of(start, points),
    )
    return Structure(parts, switches, values, limits)


def owners(start: Ints) -> Ints:
    """The part of each option."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def table_of(start: Ints, points: Ints) -> Table:
    units = np.gcd.reduce(points, axis=0)
    spans = np.maximum.reduceat(points, start[:-1]) - np.minimum.reduceat(points, start[:-1])
    widths = spans.sum(axis=0) // np.maximum(units, 1) + 1
    moved, none = sorted(units.nonzero()[0].tolist(), key=lambda k: widths[k]), np.zeros(0, np.int64)
    if len(moved) != 2 or widths[moved[0]] > MOST_CELLS // (len(start) - 1):
        return Table(0, 0, 1, none, none, none, none, 0)
    (across, down), owner = moved, owners(start)
    option = np.lexsort((points[:, down], points[:, across], owner))
    step = points[option, across] // units[across]
    ends = np.r_[((np.diff(step) != 0) | (np.diff(owner) != 0)).nonzero()[0] + 1, len(step)]
    next_step = np.repeat(ends, np.diff(ends, prepend=0))
    return Table(
        across, down, int(units[across]), option, step, points[option, down], next_step, int(widths[across])
    )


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
