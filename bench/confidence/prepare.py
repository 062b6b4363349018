"""Makes the photos, pairs and reference cameras on which the confidence is fitted."""

import itertools
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pycolmap
from numpy.typing import NDArray
from PIL import Image, ImageFilter

# No folder may outweigh the rest.
PHOTOS_PER_FOLDER = 12
PAIRS_PER_FOLDER = 45
HARD_PHOTOS = 4
UNRELATED_PAIRS = 700
# This folder's photos have nothing in common, but for a few stereo pairs.
SINGLES = "singles"


def reconstruct(program: Path, photos: Path, work: Path) -> pycolmap.Reconstruction | None:
    """Returns the largest model of a folder."""
    if not (work / "done").exists():
        settings = ["detect.max_keypoints=2000", "pairs.method=exhaustive"]
        command = [str(program), "run", str(photos), "-o", str(work), "--threads", "1", "--preset", "fast", "--map"]
        subprocess.run(command + [f"--set={s}" for s in settings], check=False, capture_output=True)
        (work / "done").touch()
    largest = work / "sparse" / "0"
    return pycolmap.Reconstruction(largest) if largest.exists() else None


def wipe(photo: Image.Image, kept: NDArray[np.float64]) -> NDArray[np.float64]:
    """Takes the texture off a grey photo where kept is 0."""
    sharp, blurred = (np.asarray(p, np.float64) for p in (photo, photo.filter(ImageFilter.GaussianBlur(25))))
    return kept * sharp + (1 - kept) * blurred


def degrade(photo: Image.Image, rng: np.random.Generator) -> Image.Image:
    """Makes a photo small, soft, noisy and mostly bare, as one of an office is."""
    scale = rng.choice([480, 640, 800]) / max(photo.size)
    size = (round(photo.width * scale), round(photo.height * scale))
    small = (
        photo.convert("L").resize(size, Image.Resampling.LANCZOS).filter(ImageFilter.GaussianBlur(rng.uniform(0, 1.2)))
    )
    cells = Image.fromarray(rng.integers(0, 256, (4, 5), dtype=np.uint8))
    field = np.asarray(cells.resize(size, Image.Resampling.BICUBIC), float)
    pixels = wipe(small, np.clip((field - np.quantile(field, rng.uniform(0.3, 0.8))) / 30, 0, 1))
    return Image.fromarray(np.clip(pixels + rng.normal(0, rng.uniform(0, 2), pixels.shape), 0, 255).astype(np.uint8))


def relight(photo: Image.Image, rng: np.random.Generator) -> Image.Image:
    """Changes a photo as another season, hour and lens would: all of it is there, but little matches clearly."""
    scale = rng.uniform(500, 900) / max(photo.size)
    size = (round(photo.width * scale), round(photo.height * scale))
    grey = np.asarray(photo.convert("L").resize(size, Image.Resampling.LANCZOS), float) / 255

    def clouds(pixels: float) -> NDArray[np.float64]:
        cells = rng.normal(size=(round(size[1] / pixels), round(size[0] / pixels))).astype(np.float32)
        return np.asarray(Image.fromarray(cells).resize(size, Image.Resampling.BICUBIC), float)

    strength = rng.uniform(0.4, 1.2)
    tones = grey + 0.12 * strength * np.sin(rng.uniform(6, 14) * grey + clouds(60))
    shadows = 1 - 0.45 * strength * (clouds(30) > 0.3)
    pixels = tones * shadows + 0.04 * strength * (clouds(3) + clouds(8))
    return Image.fromarray((255 * np.clip(pixels, 0, 1)).astype(np.uint8))


def half(photo: Image.Image, kind: str) -> Image.Image:
    """Keeps the left or the right of a photo. Opposite halves share little but repeated patterns."""
    across = np.linspace(-1, 1, photo.width) * (1 if kind == "right" else -1)
    return Image.fromarray(wipe(photo.convert("L"), np.clip((across - 0.04) / 0.06, 0, 1)).astype(np.uint8))


def hard_pairs(folder: Path, mapped: list[str]) -> list[tuple[str, str]]:
    """Writes copies beside folder/whole, and pairs left with right halves and relit with whole photos."""
    some, rng = (
        mapped[:: max(1, len(mapped) // HARD_PHOTOS)][:HARD_PHOTOS],
        np.random.default_rng(list(folder.name.encode())),
    )
    for kind, name in itertools.product(("left", "right", "relit"), some):
        photo = Image.open(folder / "whole" / name)
        (folder / kind).mkdir(exist_ok=True)
        (relight(photo, rng) if kind == "relit" else half(photo, kind)).save(folder / kind / name, quality=92)
    return [
        (f"{folder.name}/{first}/{a}", f"{folder.name}/{second}/{b}")
        for first, second in (("left", "right"), ("relit", "whole"))
        for a, b in itertools.permutations(some, 2)
    ]


def prepare(program: Path, train: Path, work: Path) -> dict[str, pycolmap.Reconstruction]:
    """Fills work/images with FOLDER/KIND/NAME, writes work/pairs.txt, and returns each folder's model."""
    pycolmap.logging.minloglevel = 3
    rng = np.random.default_rng(0)
    models: dict[str, pycolmap.Reconstruction] = {}
    names: list[str] = []
    pairs: list[tuple[str, str]] = []
    for folder in sorted(path for path in train.iterdir() if path.is_dir()):
        photos = sorted(folder.glob("*.jpg"))[:PHOTOS_PER_FOLDER]
        whole, bare = (work / "images" / folder.name / kind for kind in ("whole", "bare"))
        if not bare.exists():
            whole.mkdir(parents=True)
            bare.mkdir()
            noise = np.random.default_rng(list(folder.name.encode()))
            for path in photos:
                shutil.copyfile(path, whole / path.name)
                degrade(Image.open(path), noise).save(bare / path.name, quality=85)
        names += [f"{folder.name}/{kind}/{path.name}" for kind in ("whole", "bare") for path in photos]
        model = None if folder.name == SINGLES else reconstruct(program, whole, work / "models" / folder.name)
        if model is None:
            continue
        models[folder.name] = model
        mapped = sorted(model.image(i).name for i in model.reg_image_ids())
        related = list(itertools.combinations(mapped, 2))
        pairs += hard_pairs(whole.parent, mapped)
        print(f"{folder.name}: {model.num_reg_images()} of {len(photos)} photos mapped", flush=True)
        for kind in ("whole", "bare"):
            for i in rng.permutation(len(related))[:PAIRS_PER_FOLDER]:
                pairs.append((f"{folder.name}/{kind}/{related[i][0]}", f"{folder.name}/{kind}/{related[i][1]}"))
    drawn = {(min(a, b), max(a, b)) for a, b in rng.choice(names, (UNRELATED_PAIRS, 2))}
    pairs += [(a, b) for a, b in drawn if a.split("/")[0] != b.split("/")[0]]
    (work / "pairs.txt").write_text("".join(f"{a} {b}\n" for a, b in sorted(pairs)))
    return models
