"""Pixels as a PNG file.

Matplotlib's writer tries every filter on every row, which takes a fifth of a figure's time. The
rows of a figure are mostly like those above them, so that one filter makes a file as small.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGBA = 8, 6
#: The filter that stores each byte as its difference from the one above.
_UP = 2


def png_of(pixels: NDArray[np.uint8]) -> bytes:
    """`pixels` has rows from the top, columns, and red, green, blue and alpha."""
    height, width, _ = pixels.shape
    rows = pixels.reshape(height, -1)
    filtered = np.full((height, 1 + rows.shape[1]), _UP, np.uint8)
    filtered[0, 1:], filtered[1:, 1:] = rows[0], rows[1:] - rows[:-1]
    header = struct.pack(">IIBBxxx", width, height, _BITS, _RGBA)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(filtered.data, 1), b"IEND"
    return _SIGNATURE + b"".join(
        (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks
    )
