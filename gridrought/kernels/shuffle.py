"""HDF5's shuffle filter, undone. It stores the first bytes of all values, then the second, and so on."""

import numpy as np

from gridrought.kernels.jit import kernel


@kernel
def unshuffle(planes: np.ndarray, content: np.ndarray) -> None:
    """Fill the bytes of `content` from (byte, value) planes. A loop of constant width becomes vector code."""
    width, count = planes.shape
    if width == 4:
        for at in range(count):
            for byte in range(4):
                content[4 * at + byte] = planes[byte, at]
    else:
        for at in range(count):
            for byte in range(width):
                content[width * at + byte] = planes[byte, at]
