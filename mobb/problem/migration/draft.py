"""A problem as 0.1.0 held it during conversion."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Mask


class RefusedError(Exception):
    """The release did not take this model, so it saved nothing for it."""


@dataclass
class Draft:
    """Minimised, still in floats, with infinities for missing bounds and sides. Steps edit it in place."""

    costs: Floats
    offsets: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask

    @property
    def magnitude(self) -> Floats:
        """The largest absolute value that each variable can take."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))
