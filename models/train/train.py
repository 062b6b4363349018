"""Trains the embedded networks from random weights. Run it again to go on after a stop."""

import argparse
import logging
from pathlib import Path

import cv2
import numpy as np
import torch

import corpus
from export import descriptor_model, runner, shape_model
from fit import fit
from lighting import Lighting
from lookalikes import Lookalikes, describe_photos
from matrices import shears
from networks import descriptor_network, shape_network
from objectives import DescriptorObjective, ShapeObjective, Source
from pairs import Sampler
from published import AffNet, DesDis
from store import cached
from validate import Describer, Shaper, validate

# The descriptor meets random rivals for this share of its steps, and lookalikes after.
RANDOM_RIVALS_SHARE = 4 / 11
CALIBRATION_PATCHES = 2048
VALIDATION_TILTS = (1.0, 2.5)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="holds a folder of .jpg photos for each scene")
    parser.add_argument("work", type=Path, help="folder for keypoints, correspondences and checkpoints")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent.parent / "embedded", help="folder for ONNX")
    parser.add_argument("--published", type=Path, help="folder with AffNet.pth and DesDis-32.pth, to compare with")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shape-steps", type=int, default=1400)
    parser.add_argument("--descriptor-steps", type=int, default=6600)
    return parser.parse_args()


def report(name: str, data: corpus.Corpus, shaper: Shaper, describer: Describer) -> None:
    for tilt in VALIDATION_TILTS:
        scores = validate(data, shaper, describer, tilt)
        folders = ", ".join(f"{folder} {precision:.3f}" for folder, (precision, _) in scores.items())
        precision, recall = np.mean(list(scores.values()), 0)
        logging.info("%s, tilt %.1f: average precision %.3f, recall %.3f (%s)", name, tilt, precision, recall, folders)


def main() -> None:
    args = arguments()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    # One thread fixes the order of sums, and so the result.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    shape, descriptor = shape_network(), descriptor_network()
    data = corpus.load(args.photos, args.work)
    lighting = Lighting(args.seed)

    source = Source(data.atlas, Sampler(data, group=32, warp=1.5, tilt=2.0), lighting)
    fit(shape, ShapeObjective(source, shape), args.work / "shape.pt", args.shape_steps, args.seed, rate=0.03)
    rng = np.random.default_rng(args.seed)
    calibration = data.atlas.sample(Sampler(data, group=8, warp=0.7, tilt=1.2).draw(rng, CALIBRATION_PATCHES).a)

    def fit_descriptor(pairs: int, lookalikes: Lookalikes | None, share: float) -> None:
        source = Source(data.atlas, Sampler(data, pairs // 2, 0.7, 1.2, lookalikes), lighting)
        objective, steps = DescriptorObjective(source, shape, descriptor, pairs), args.descriptor_steps
        fit(descriptor, objective, args.work / "descriptor.pt", steps, args.seed, rate=0.04, until=round(share * steps))

    fit_descriptor(256, None, RANDOM_RIVALS_SHARE)
    half_trained = runner(descriptor_model(descriptor, calibration))
    described = cached(args.work / "lookalikes.npz", lambda: describe_photos(data, half_trained))
    fit_descriptor(320, Lookalikes(data, described), 1)

    shape_file, descriptor_file = shape_model(shape, calibration), descriptor_model(descriptor, calibration)
    args.out.mkdir(parents=True, exist_ok=True)
    (args.out / "shape.onnx").write_bytes(shape_file)
    (args.out / "descriptor.onnx").write_bytes(descriptor_file)

    run_shape, run_descriptor = runner(shape_file), runner(descriptor_file)
    report("ours", data, lambda patches: shears(run_shape(patches).numpy()), run_descriptor)
    if args.published:
        report("AffNet and DesDis-32", data, AffNet(args.published), DesDis(args.published))


if __name__ == "__main__":
    main()
