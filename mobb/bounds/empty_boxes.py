"""Boxes `{y <= corner}` that are proven to hold no feasible point, and the zones that they close."""

import numpy as np

from mobb.bounds.zones import Zones
from mobb.core.arrays import Ints, Mask, grown
from mobb.core.compiled.kernels import kernel


class EmptyBoxes:
    """A box is a fact about the model, so it serves every node, pass and engine, and checkpoints keep it."""

    def __init__(self, zones: Zones, ceiling: Ints) -> None:
        self._zones, self._ceiling = zones, ceiling
        self.corners: Ints = np.zeros((0, len(ceiling)), np.int64)
        self._tested: dict[
            bytes, Ints
        ] = {}  # by shift and zone: the boxes tried on it, or -1 if one covers it

    def __len__(self) -> int:
        return len(self.corners)

    def add(self, corners: Ints) -> None:
        self.corners = np.vstack([self.corners, corners])

    def uncovered(self, zone_ids: Ints, shift: Ints) -> Ints:
        """The zones that, less the shift, lie in no box."""
        if len(self.corners) == 0 or len(zone_ids) == 0:
            return zone_ids
        tested = self._tested.get(shift.tobytes(), np.zeros(0, np.int64))
        if len(tested) <= zone_ids.max():
            tested = self._tested[shift.tobytes()] = grown(tested, 2 * int(zone_ids.max()) + 1)
        corners, is_open = (
            np.minimum(self._zones.corners(zone_ids) - shift, self._ceiling),
            np.empty(len(zone_ids), np.bool_),
        )
        _test(self.corners, zone_ids, corners, tested, is_open)
        return zone_ids[is_open]


@kernel
def _test(boxes: Ints, zone_ids: Ints, corners: Ints, tested: Ints, is_open: Mask) -> None:
    for z in range(len(zone_ids)):
        box = tested[zone_ids[z]]
        while 0 <= box < len(boxes):
            covers = True
            for k in range(boxes.shape[1]):
                covers &= corners[z, k] <= boxes[box, k]
            box = -1 if covers else box + 1
        tested[zone_ids[z]], is_open[z] = box, box >= 0
