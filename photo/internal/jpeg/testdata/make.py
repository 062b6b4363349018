"""Write the sample files into this folder, with libjpeg through OpenCV and Pillow."""

from pathlib import Path

import cv2
import numpy as np
from PIL import Image

HERE = Path(__file__).parent
SAMPLING, RESTARTS = cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_RST_INTERVAL
PROGRESSIVE = [cv2.IMWRITE_JPEG_PROGRESSIVE, 1]

y, x = np.mgrid[:37, :51]
waves = np.stack([128 + 150 * np.sin(x / 5), 128 + 90 * np.cos(y / 3), 4 * x + y], axis=-1)
picture = np.clip(waves + np.random.default_rng(0).normal(0, 15, waves.shape) * (x > 16)[..., None], 0, 255)
pixels = picture.astype(np.uint8)

for name, flags in {
    "420": [SAMPLING, 0x221111],
    "422": [SAMPLING, 0x211111, cv2.IMWRITE_JPEG_OPTIMIZE, 1],
    "440": [SAMPLING, 0x121111],
    "411": [SAMPLING, 0x411111],
    "444": [SAMPLING, 0x111111, cv2.IMWRITE_JPEG_QUALITY, 100],
    "restarts": [RESTARTS, 3],
    "progressive": PROGRESSIVE,
    "progressive-restarts": [*PROGRESSIVE, RESTARTS, 2],
}.items():
    cv2.imwrite(str(HERE / f"{name}.jpg"), pixels, flags)

image = Image.fromarray(pixels)
image.convert("L").save(HERE / "grey.jpg", subsampling=2)
image.convert("L").save(HERE / "grey-progressive.jpg", progressive=True)
image.convert("CMYK").save(HERE / "cmyk.jpg")
image.save(HERE / "rgb.jpg", keep_rgb=True)
