"""Array types. Unless a docstring says otherwise, an array runs over a batch of replicates."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: Of floats. NumPy's own annotations lose track of that through arithmetic, so it is not enforced.
Array: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.integer[Any]]


def filled(values: ArrayLike, shape: int | tuple[int, ...]) -> Array:
    """A new contiguous float array of this shape: the one layout that the kernels compile for."""
    out = np.empty(shape)
    out[...] = values
    return out
