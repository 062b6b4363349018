"""Add the layouts of the Image Matching Challenge to a scene with images/ and a PINHOLE model/.

Usage: imc_layouts.py SCENE OUT. Writes OUT/2021/town and OUT/2022/town, where only the
first two photos overlap.
"""

import csv
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pycolmap


def main(scene: Path, out: Path) -> None:
    early, late = out / "2021" / "town" / "set_100", out / "2022" / "town"
    for folder in (early, late):
        shutil.copytree(scene / "images", folder / "images")
    (early / "calibration").mkdir()
    (early / "new-vis-pairs").mkdir()

    rows = [["image_id", "camera_intrinsics", "rotation_matrix", "translation_vector"]]
    model = pycolmap.Reconstruction(scene / "model")
    for image in model.images.values():
        stem, pose = Path(image.name).stem, image.cam_from_world()
        arrays = {"K": image.camera.calibration_matrix(), "R": pose.rotation.matrix(), "T": pose.translation}
        rows.append([stem, *(" ".join(map(str, array.ravel())) for array in arrays.values())])
        with h5py.File(early / "calibration" / f"calibration_{stem}.h5", "w") as file:
            file.attrs["note"] = "An attribute moves the group's table to a continuation block."
            file["imsize"] = [320, 240]
            for name, array in arrays.items():
                file[name] = array.astype(np.float32) if name == "K" else array

    np.save(early / "new-vis-pairs" / "keys-th-0.1.npy", ["0001-0000"])
    with (late / "calibration.csv").open("w", newline="") as table:
        csv.writer(table).writerows(rows)
    (late / "pair_covisibility.csv").write_text("pair,covisibility\n0001-0000,0.1\n0002-0000,0.09\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
