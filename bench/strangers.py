"""Counts the verified pairs between photos of different places, without and with a date stamp.

Usage: python bench/strangers.py TIEPOINT DATA WORK

DATA holds train/, scenes/ and drone/. A second run reuses what is in WORK.
"""

import argparse
import random
import sqlite3
import subprocess
from contextlib import closing
from itertools import combinations
from pathlib import Path

import cv2

PHOTOS_PER_FOLDER = 2
# The folders of each group may show one town or site.
NEIGHBOURS = [
    ("fountain-P11", "castle-P19", "entry-P10"),
    ("lund_courtyard", "lund_fountain", "lund_street", "water_tower", "gustav_statue", "golden_statue"),
]
COLMAP_PAIR_BASE = 2**31 - 1


def choose_photos(data: Path) -> dict[str, tuple[str, Path]]:
    """Returns the place and the file of each photo, by its new name."""
    folders = [*data.glob("train/*"), *data.glob("scenes/*/images"), data / "drone" / "images"]
    photos = {}
    for folder in sorted(folders):
        name = folder.parent.name if folder.name == "images" else folder.name
        place = next((group[0] for group in NEIGHBOURS if name in group), name)
        for i, path in enumerate(random.Random(name).sample(sorted(folder.iterdir()), PHOTOS_PER_FOLDER)):
            photos[f"{name}-{i}.jpg"] = place, path
    return photos


def copy_photo(source: Path, target: Path, stamped: bool) -> None:
    pixels = cv2.imread(str(source))
    if pixels is None:
        raise ValueError(f"{source}: not a readable photo")
    if stamped:
        height, width = pixels.shape[:2]
        corner, orange = (width - 380, height - 30), (0, 140, 255)
        cv2.putText(pixels, "2024/08/17 14:32", corner, cv2.FONT_HERSHEY_SIMPLEX, 1.2, orange, 3, cv2.LINE_AA)
    cv2.imwrite(str(target), pixels)


def verified_pairs(database: Path) -> list[str]:
    with closing(sqlite3.connect(database)) as db:
        names = dict(db.execute("SELECT image_id, name FROM images"))
        rows = db.execute("SELECT pair_id, rows FROM two_view_geometries WHERE rows > 0").fetchall()
    return [f"{names[pair // COLMAP_PAIR_BASE]} {names[pair % COLMAP_PAIR_BASE]} ({count})" for pair, count in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tiepoint", help="the program")
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    args = parser.parse_args()
    photos = choose_photos(args.data)
    pairs = [f"{a} {b}\n" for a, b in combinations(photos, 2) if photos[a][0] != photos[b][0]]
    for kind in ("plain", "stamped"):
        images, out, listed = (args.work / kind / name for name in ("images", "out", "pairs.txt"))
        images.mkdir(parents=True, exist_ok=True)
        listed.write_text("".join(pairs))
        for name, (_, source) in photos.items():
            copy_photo(source, images / name, kind == "stamped")
        for seed in range(3):
            settings = [f"--set={change}" for change in ("pairs.method=file", f"pairs.file={listed}", f"seed={seed}")]
            subprocess.run([args.tiepoint, "run", images, "-o", out, *settings], check=True, stdout=subprocess.DEVNULL)
            found = verified_pairs(out / "database.db")
            print(f"{kind}, seed {seed}: {len(found)} of {len(pairs)} pairs verified", *found, sep="\n  ", flush=True)


if __name__ == "__main__":
    main()
