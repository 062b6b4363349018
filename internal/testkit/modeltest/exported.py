"""Export small models in COLMAP's convention with PyTorch.

exported.py FOLDER writes:

- extractor.onnx: Harris corners, described by the 9x9 samples around them
- matcher.onnx: mutual nearest neighbours, with matches0 as int64
- sift-matcher.onnx: the same with scales and orientations, and matches0 as float
- renamed.onnx: the matcher with other names for its inputs
- colours.onnx: an extractor whose three keypoints are fixed, and described by the corner pixels of its input
"""

import sys
import warnings
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional


class Extractor(nn.Module):
    def forward(self, image: Tensor, max_keypoints: Tensor, min_score: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        grey = functional.avg_pool2d(image.mean(1, keepdim=True), 3, 1, 1, count_include_pad=False)
        dx, dy = grey.roll(-1, 3) - grey.roll(1, 3), grey.roll(-1, 2) - grey.roll(1, 2)
        xx, xy, yy = (functional.avg_pool2d(p, 5, 1, 2) for p in (dx * dx, dx * dy, dy * dy))
        response = xx * yy - xy * xy - 0.04 * (xx + yy) ** 2
        peaks = response * (response == functional.max_pool2d(response, 5, 1, 2))
        scores, index = (peaks / peaks.max()).flatten().topk(max_keypoints)  # type: ignore[arg-type]
        scores, index = scores[scores > min_score], index[scores > min_score]
        height, width = image.shape[2:]
        x, y = index % width, index // width
        keypoints = torch.stack([x / (width - 1), y / (height - 1)], 1) * 2 - 1
        steps = torch.arange(-8, 9, 2)
        around = (steps[:, None] * width + steps).flatten()
        patches = grey.flatten()[(index[:, None] + around + width * height) % (width * height)]
        return keypoints[None], (patches - patches.mean(1, keepdim=True))[None], scores[None]


class Colours(nn.Module):
    def forward(self, image: Tensor, max_keypoints: Tensor, min_score: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        keypoints = torch.tensor([[[-1.0, -1.0], [0.0, -0.5], [1.0, 1.0]]])
        descriptors = torch.stack([image[:, :, 0, 0], image[:, :, -1, -1], image[:, :, 0, -1]], 1)
        return keypoints, descriptors, torch.tensor([[0.25, 0.5, 0.75]]) + 0 * (max_keypoints + min_score)


class Matcher(nn.Module):
    def forward(self, *inputs: Tensor) -> tuple[Tensor, Tensor]:
        kpts0, kpts1, desc0, desc1, size0, size1, *frames = inputs
        similarity = desc0[0] @ desc1[0].T
        scores, forward = similarity.max(1)
        valid = similarity.argmax(0)[forward] == torch.arange(forward.shape[0])
        valid = valid & (kpts0[0] < size0).all(1) & (kpts1[0] < size1).all(1)[forward]
        if not frames:
            return torch.where(valid, forward, -1), scores
        scales0, scales1, oris0, oris1 = (f[0] for f in frames)
        valid = valid & ((scales0 / scales1[forward]).log().abs() < 1) & ((oris0 - oris1[forward]).cos() > 0)
        return torch.where(valid, forward, -1).float(), scores


def export(model: nn.Module, path: Path, inputs: dict[str, Tensor], outputs: list[str]) -> None:
    # Each size that may vary is 64 in the examples.
    free = {name: {i: f"{name}_{i}" for i, n in enumerate(t.shape) if n == 64} for name, t in inputs.items()}
    examples = tuple(inputs.values())
    torch.onnx.export(
        model, examples, path, input_names=list(inputs), output_names=outputs, dynamic_axes=free, dynamo=False
    )


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    picture = {"image": torch.rand(1, 3, 64, 64), "max_keypoints": torch.tensor(10), "min_score": torch.tensor(0.0)}
    export(Extractor(), folder / "extractor.onnx", picture, ["keypoints", "descriptors", "scores"])
    export(Colours(), folder / "colours.onnx", picture, ["keypoints", "descriptors", "scores"])
    shapes = {"kpts": (1, 64, 2), "desc": (1, 64, 81), "image_size": (1, 2)}
    features = {f"{name}{i}": torch.rand(shape) for name, shape in shapes.items() for i in (0, 1)}
    frames = {f"{name}{i}": torch.rand(1, 64) for name in ("scales", "oris") for i in (0, 1)}
    export(Matcher(), folder / "matcher.onnx", features, ["matches0", "mscores0"])
    export(Matcher(), folder / "sift-matcher.onnx", features | frames, ["matches0", "mscores0"])
    renamed = {name.replace("kpts", "points"): t for name, t in features.items()}
    export(Matcher(), folder / "renamed.onnx", renamed, ["matches0", "mscores0"])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
