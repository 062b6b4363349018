"""Measures what `orient: auto` gains and costs, beside the limits it is meant to keep.

Usage: python bench/rotation.py TIEPOINT DATA WORK

DATA holds scenes/, planar/ and drone/. Results are kept in WORK, so a second
run only prints them; use an empty folder after the program has changed.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pycolmap

Results = dict[str, dict[str, Any]]  # What `tiepoint eval --json` says of each scene.


def turn_photo(source: Path, target: Path, camera: Any, degrees: float) -> Any:
    """Writes the photo that the camera would have taken if rolled, on a black canvas, and returns that camera."""
    pixels = cv2.imread(str(source))
    if pixels is None:
        raise ValueError(f"{source}: not a readable photo")
    before = camera.calibration_matrix()
    if degrees % 90 == 0:
        focal = np.roll(np.diag(before)[:2], int(degrees // 90))
    else:
        focal = np.full(2, camera.mean_focal_length())
    linear = np.diag(focal) @ roll(degrees)[:2, :2] @ np.linalg.inv(before[:2, :2])
    size = np.array([camera.width, camera.height])
    canvas = np.round(np.abs(linear) @ size).astype(int)
    # OpenCV counts from the centre of the first pixel, COLMAP from its corner.
    warp = np.c_[linear, (canvas - 1) / 2 - linear @ (size - 1) / 2]
    cv2.imwrite(str(target), cv2.warpAffine(pixels, warp, canvas.tolist(), flags=cv2.INTER_CUBIC))
    centre = canvas / 2 + linear @ (before[:2, 2] - size / 2)
    return pycolmap.Camera(model="PINHOLE", width=canvas[0], height=canvas[1], params=[*focal, *centre])


def roll(degrees: float) -> np.typing.NDArray[np.float64]:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def turn_scenes(source: Path, target: Path, step: int) -> Path:
    """Copies the scenes with each photo turned by a random multiple of step degrees, as PNG without EXIF."""
    for scene in sorted(source.iterdir()):
        images, model = target / scene.name / "images", target / scene.name / "model"
        if (model / "points3D.txt").exists():
            continue
        images.mkdir(parents=True, exist_ok=True)
        model.mkdir(exist_ok=True)
        rng = np.random.default_rng(list(scene.name.encode()))
        camera_lines, image_lines = [], []
        for index, image in sorted(pycolmap.Reconstruction(scene / "model").images.items()):
            degrees, name = step * int(rng.integers(360 // step)), Path(image.name).stem + ".png"
            camera = turn_photo(scene / "images" / image.name, images / name, image.camera, degrees)
            pose = pycolmap.Rigid3d(np.c_[roll(degrees), np.zeros(3)]) * image.cam_from_world()
            camera_lines.append(line(index, "PINHOLE", camera.width, camera.height, *camera.params))
            image_lines.append(line(index, *np.roll(pose.rotation.quat, 1), *pose.translation, index, name) + "\n")
        (model / "cameras.txt").write_text("".join(camera_lines))
        (model / "images.txt").write_text("".join(image_lines))
        (model / "points3D.txt").touch()
    return target


def line(*fields: object) -> str:
    return " ".join(map(str, fields)) + "\n"


def run_eval(args: argparse.Namespace, name: str, scenes: list[Path], *options: str) -> bytes:
    command = [args.tiepoint, "eval", *scenes, "--json", "--multiview=false", "--preset", args.preset]
    return subprocess.run([*command, "--work", args.work / name, *options], check=True, stdout=subprocess.PIPE).stdout


def evaluate(args: argparse.Namespace, name: str, scenes: list[Path], *options: str) -> Results:
    stored = args.work / f"{name}.json"
    if not stored.exists():
        stored.write_bytes(run_eval(args, name, scenes, "--scored-pairs", *options))
    return {result["scene"]: result for result in json.loads(stored.read_text())["results"]}


def cpu_seconds(args: argparse.Namespace, name: str, scenes: Path, *options: str) -> float:
    """Times one run over all pairs, overlapping or not. evaluate then reuses its features and matches."""
    stored = args.work / f"{name}-seconds.json"
    if not stored.exists():
        shutil.rmtree(args.work / name, ignore_errors=True)
        before = os.times()
        run_eval(args, name, [scenes], "--seeds", "1", *options)
        after = os.times()
        stored.write_text(
            str(after.children_user + after.children_system - before.children_user - before.children_system)
        )
    return float(stored.read_text())


def figure(results: Results, measure: str) -> float:
    return float(np.mean([result["figures"][measure]["mean"] for result in results.values()]))


def inliers(results: Results) -> dict[tuple[str, int, str, str], int]:
    return {
        (scene, run["seed"], Path(pair["a"]).stem, Path(pair["b"]).stem): pair["inliers"]
        for scene, result in results.items()
        for run in result["runs"]
        for pair in run["pairs"]
    }


def report(what: str, value: float, low: float = -np.inf, high: float = np.inf) -> None:
    met = low <= value <= high
    limit = f"at most {high}" if np.isfinite(high) else f"at least {low}"
    print(f"{what}: {value:.3f} ({limit}){'' if met else ' MISSED'}", flush=True)


def measure_scenes(args: argparse.Namespace) -> None:
    scenes, no_vote = args.data / "scenes", ("--set", "orient.method=upright")
    time_ratio = cpu_seconds(args, "auto", scenes) / cpu_seconds(args, "upright", scenes, *no_vote)
    runs = {
        "auto": evaluate(args, "auto", [scenes]),
        "upright": evaluate(args, "upright", [scenes], *no_vote),
        "quarter turns": evaluate(args, "quarters", [turn_scenes(scenes, args.work / "quarter-scenes", 90)]),
        "any angle": evaluate(args, "angles", [turn_scenes(scenes, args.work / "angle-scenes", 1)]),
    }
    for name, results in runs.items():
        each = ", ".join(f"{scene} {r['figures']['stereo_maa']['mean']:.3f}" for scene, r in results.items())
        print(f"mAA, {name}: {figure(results, 'stereo_maa'):.3f} ({each})")
    auto, upright, quarters, _ = (figure(results, "stereo_maa") for results in runs.values())
    turned = inliers(runs["any angle"])
    kept = [turned[pair] >= 50 for pair, count in inliers(runs["auto"]).items() if count >= 100]
    report("mAA lost to quarter turns", auto - quarters, high=0.03)
    report("pairs with 100 inliers that keep 50 at any angle", float(np.mean(kept)), low=0.85)
    report("mAA lost to auto on upright scenes", upright - auto, high=0.01)
    report("CPU time of auto over upright", time_ratio, high=1.25)


def measure_planar(args: argparse.Namespace) -> None:
    for scene, result in evaluate(args, "planar", [args.data / "planar" / s for s in ("boat", "bark")]).items():
        for index in range(3):
            pairs = [run["pairs"][index] for run in result["runs"]]
            error = float(np.mean([pair["error"] for pair in pairs]))
            report(f"corner error in pixels, {scene} {pairs[0]['a']} to {pairs[0]['b']}", error, high=3)


def measure_drone(args: argparse.Namespace) -> None:
    images = args.data / "drone" / "images"
    for seed in range(3):
        out, stored = args.work / "drone", args.work / f"drone-{seed}.json"
        if not stored.exists():
            command = [args.tiepoint, "run", images, "-o", out, "--map", "--preset", args.preset]
            subprocess.run([*command, "--set", f"seed={seed}"], check=True, stdout=sys.stderr)
            models = [pycolmap.Reconstruction(path.parent) for path in (out / "sparse").rglob("images.bin")]
            stored.write_text(json.dumps(max((model.num_reg_images() for model in models), default=0)))
        registered = json.loads(stored.read_text())
        report(f"drone photos in one model, seed {seed}", registered, low=len(list(images.iterdir())))


def main() -> None:
    parts = {"scenes": measure_scenes, "planar": measure_planar, "drone": measure_drone}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tiepoint", help="the program")
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--preset", default="default")
    parser.add_argument("--only", choices=parts)
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    for name, measure in parts.items():
        if args.only in (None, name):
            measure(args)


if __name__ == "__main__":
    main()
