import io

import numpy as np
from PIL import Image

from pvbench.reports.drawing.png import png_of


def test_another_reader_gets_every_pixel_back():
    pixels = np.random.default_rng(1).integers(0, 256, (7, 5, 4), np.uint8)
    Image.open(io.BytesIO(png_of(pixels))).verify()
    assert np.array_equal(Image.open(io.BytesIO(png_of(pixels))), pixels)
