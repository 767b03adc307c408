"""Arrays as short text, which page/packing.js reads back."""

import base64
import zlib

import numpy as np

MISSING = -32768


def deflated(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 4)).decode()


def pack(numbers: np.ndarray, smooth: bool = False) -> str:
    """Whole numbers of 16 bits, with NaN for none. Neighbours that are alike compress better as differences."""
    codes = np.nan_to_num(np.ravel(numbers), nan=MISSING).astype(np.int16)
    if smooth:
        steps = np.diff(codes, prepend=np.int16(0))  # overflow wraps around, and does so again when summed
        codes = (steps << 1) ^ (steps >> 15)
    return "rd"[smooth] + deflated(codes.astype("<i2").view(np.uint8).reshape(-1, 2).T.tobytes())


def decimals_for(values: np.ndarray, most: int = 2) -> int:
    """As many as 16 bits can hold of these values."""
    largest = float(np.nanmax(abs(values), initial=1))
    return min(most, int(np.floor(np.log10(32_000 / largest))))
