"""Round many rows of arbitrary floats at once. Read exactly, they would only be rounded later, one by one."""

from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Floats, Ints, Mask
from mobb.problem.numbers import EXACT, is_long, read_alone
from mobb.problem.rows import Rows

MANY_ENTRIES = 100_000  # with fewer, the exact way takes about a second
REACH = 2.0**58  # of a rounded row, which is then never too large
MOST_ERROR = 1e-9  # of a row's smallest coefficient


class Rounded(NamedTuple):
    which: Mask  # of the given rows
    values: Ints  # by entry of those rows
    scale: Floats  # powers of two, by row, as is the next
    error: Floats  # the most that the rounding moves a row, in the user's units


def rounded_rows(given: Rows, magnitude: Floats) -> Rounded:
    """Those that have bounded integers only, and a float that stands for no exact number."""
    which = np.zeros(len(given), np.bool_)
    if len(given.values) < MANY_ENTRIES:
        return Rounded(which, np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    entry_rows, sizes = given.entry_rows, np.abs(given.values)
    long = is_long(sizes).nonzero()[0]
    samples = long[np.unique(entry_rows[long], return_index=True)[1]]
    which[entry_rows[samples]] = read_alone(sizes[samples], sizes[samples]).unexplained
    weights = magnitude[given.columns].clip(1, 1e100)
    reach, largest = given.sums(sizes * weights), given.reduced(np.maximum, sizes, 1.0)
    scale = np.exp2(np.floor(np.log2(np.minimum(REACH / reach.clip(1e-100), EXACT / 2 / largest))))
    values = np.rint(given.values * scale[entry_rows])
    error = given.sums(np.abs(values / scale[entry_rows] - given.values) * weights)
    which &= (scale >= 1) & (
        error <= MOST_ERROR * np.maximum(given.reduced(np.minimum, sizes, 1.0), 1e-3 * reach)
    )
    return Rounded(which, values[which[entry_rows]].astype(np.int64), scale[which], error[which])
