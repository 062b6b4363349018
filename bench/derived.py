"""Makes harder sets of the test data. Usage: DATA WORK"""

import random
import shutil
import sys
from pathlib import Path

from PIL import Image, ImageDraw

# Ten places, of which the first five are tourist photos of buildings.
PLACES = [
    "scenes/sacre_coeur/images",
    "train/piazza_san_marco",
    "train/st_pauls_cathedral",
    "train/temple_baal",
    "train/heidelberg",
    "scenes/castle-P19/images",
    "train/sceaux_castle",
    "train/lund_street",
    "captures/office/images",
    "drone/images",
]
PHOTOS_PER_PLACE = 5
LONG_SIDE = 1024


def shuffled(scene: Path, target: Path) -> None:
    """Copies a scene under names in a random order, and without tags."""
    photos = sorted((scene / "images").iterdir())
    random.Random(scene.name).shuffle(photos)
    names = {path.name: f"{i:03}.png" for i, path in enumerate(photos)}
    (target / "images").mkdir(parents=True)
    for path in photos:
        photo = Image.open(path).convert("RGB")
        photo.info.clear()
        photo.save(target / "images" / names[path.name], compress_level=1)
    shutil.copytree(scene / "model", target / "model", copy_function=shutil.copyfile)
    lines = [line.split(" ") for line in (scene / "model" / "images.txt").read_text().splitlines()]
    (target / "model" / "images.txt").write_text(
        "".join(" ".join(names.get(w, w) for w in words) + "\n" for words in lines)
    )


def framed(photo: Image.Image, rng: random.Random) -> Image.Image:
    """Puts a photo on film with perforations and lettering, turned and shifted a little as in a scanner."""
    width, height, margin = LONG_SIDE, 3 * LONG_SIDE // 4, 90
    film = Image.new("RGB", (width, height), (25, 20, 18))
    draw = ImageDraw.Draw(film)
    for x in range(20, width, 56):
        for y in (34, height - 70):
            draw.rounded_rectangle((x, y, x + 26, y + 36), 6, fill=(235, 235, 230))
    for y, text in (
        (6, "SAFETY FILM 5063    24A    PAN 400    25"),
        (height - 30, "24    DX 7731-08    24A    PROCESS C-41"),
    ):
        draw.text((120, y), text, fill=(230, 190, 90), font_size=22)
    photo.thumbnail((width - margin, height - 2 * margin))
    film.paste(photo, ((width - photo.width) // 2, (height - photo.height) // 2))
    return film.rotate(rng.uniform(-1, 1), Image.Resampling.BICUBIC, translate=(rng.randint(-8, 8), rng.randint(-8, 8)))


def mixed(data: Path, target: Path, on_film: bool) -> None:
    """Writes a few photos of each place, named PLACE-N.jpg."""
    rng = random.Random(0)
    (target / "images").mkdir(parents=True)
    for place, folder in enumerate(PLACES):
        for i, path in enumerate(sorted((data / folder).iterdir())[:PHOTOS_PER_PLACE]):
            photo = Image.open(path).convert("RGB")
            photo.thumbnail((LONG_SIDE, LONG_SIDE))
            (framed(photo, rng) if on_film else photo).save(target / "images" / f"{place}-{i}.jpg", quality=92)


def main(data: Path, work: Path) -> None:
    for scene in sorted((data / "twins").iterdir()):
        shuffled(scene, work / f"{scene.name}-shuffled")
    mixed(data, work / "places", on_film=False)
    mixed(data, work / "places-on-film", on_film=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
