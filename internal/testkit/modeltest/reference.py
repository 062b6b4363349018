"""Print, as JSON, what kornia's ALIKED and LightGlue find in pairs of photos, and in how many CPU seconds.

reference.py WEIGHTS KEYPOINTS A B [A B ...]
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from kornia.feature import ALIKED, LightGlue
from PIL import Image


def read(path: str) -> torch.Tensor:
    return torch.from_numpy(np.array(Image.open(path).convert("RGB"))).permute(2, 0, 1)[None].contiguous() / 255


def relate(aliked: ALIKED, lightglue: LightGlue, images: list[torch.Tensor]) -> dict[str, Any]:
    start = time.process_time()
    features = [aliked(image)[0] for image in images]
    extracted = time.process_time()
    found = lightglue(
        {
            f"image{i}": {
                "keypoints": f.keypoints[None],
                "descriptors": f.descriptors[None],
                "image_size": torch.tensor([[image.shape[3], image.shape[2]]]),
            }
            for i, (f, image) in enumerate(zip(features, images, strict=True))
        }
    )
    return {
        "matching": time.process_time() - extracted,
        "extraction": extracted - start,
        "keypoints": [f.keypoints.tolist() for f in features],
        "matches": found["matches"][0].tolist(),
    }


def main(weights: Path, keypoints: int, photos: list[str]) -> None:
    torch.set_num_threads(1)
    aliked = ALIKED("aliked-n16", max_num_keypoints=keypoints, detection_threshold=0).eval()
    aliked.load_state_dict(torch.load(weights / "aliked-n16.pth", map_location="cpu"))
    lightglue = LightGlue(None, input_dim=128).eval()
    state = torch.load(weights / "aliked_lightglue.pth", map_location="cpu")
    lightglue.load_state_dict({"confidence_thresholds": lightglue.confidence_thresholds, **state})
    with torch.inference_mode():
        pairs = zip(photos[::2], photos[1::2], strict=True)
        print(json.dumps([relate(aliked, lightglue, [read(a), read(b)]) for a, b in pairs]))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
