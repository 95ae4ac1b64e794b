"""Order points so that neighbours in the order are neighbours in space."""

import numpy as np

from mobb.core.arrays import Floats, Ints
from mobb.core.compiled.kernels import kernel


def spatial_order(positions: Floats, levels: int) -> Ints:
    """A k-d order: part i of 2**levels is `order[i * len >> levels : (i + 1) * len >> levels]`.

    Each level splits every part at the median of its widest coordinate.
    """
    order = np.arange(len(positions))
    _split_levels(positions, order, levels)
    return order


@kernel
def _split_levels(positions: Floats, order: Ints, levels: int) -> None:
    count = len(order)
    for level in range(levels):
        for part in range(1 << level):
            begin, end = part * count >> level, (part + 1) * count >> level
            if end - begin < 2:
                continue
            axis, widest = 0, -1.0
            for k in range(positions.shape[1]):
                low = high = positions[order[begin], k]
                for i in range(begin, end):
                    low, high = min(low, positions[order[i], k]), max(high, positions[order[i], k])
                if high - low > widest:
                    axis, widest = k, high - low
            median = (2 * part + 1) * count >> (level + 1)
            end -= 1
            while begin < end:  # quickselect
                pivot = positions[order[(begin + end) // 2], axis]
                left, right = begin, end
                while left <= right:
                    while positions[order[left], axis] < pivot:
                        left += 1
                    while positions[order[right], axis] > pivot:
                        right -= 1
                    if left <= right:
                        order[left], order[right] = order[right], order[left]
                        left, right = left + 1, right - 1
                if median <= right:
                    end = right
                elif median >= left:
                    begin = left
                else:
                    break
