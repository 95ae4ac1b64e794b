"""A problem on its way to the internal form."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mobb.arrays import Floats, Mask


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
    variable_names: list[str]
    row_names: list[str]
    objective_names: list[str]

    @property
    def magnitude(self) -> Floats:
        """The largest absolute value that each variable can take."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))
