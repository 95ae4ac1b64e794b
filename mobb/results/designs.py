"""The shape of a mixed front: which points share their integer values, and the segments between them."""

import numpy as np

from mobb.core.arrays import Array, Ints


def numbered(integer_values: Array) -> Ints:
    """Equal rows get the same number, in the order in which they first come."""
    numbers: dict[bytes, int] = {}
    return np.array(
        [numbers.setdefault((row + 0.0).tobytes(), len(numbers)) for row in integer_values], np.int64
    )


def segments_of(designs: Ints) -> Ints:
    """Neighbours on a sorted front of two objectives that have one design. Any mix of the two is feasible."""
    first = (designs[:-1] == designs[1:]).nonzero()[0]
    return np.column_stack([first, first + 1])
