"""Reads exported star fields as other tools do. The argument holds a folder for each lens.

Each point must project onto its keypoint, and onto the bright spot that the picture has for it.
"""

import json
import sys
from pathlib import Path

import cv2
import numpy as np
import pycolmap
from numpy.typing import NDArray

Array = NDArray[np.float64]
VERTEX = np.dtype([("xyz", "<f4", 3), ("rgb", "u1", 3)])


def read_vertices(path: Path) -> Array:
    header, _, body = path.read_bytes().partition(b"end_header\n")
    count = int(header.split(b"element vertex ")[1].split()[0])
    return np.frombuffer(body, VERTEX, count)["xyz"].astype(np.float64)


def spot_errors(path: Path, size: tuple[int, int], pixels: Array) -> list[float]:
    """Returns the distances from pixels to the centroids of the spots around them."""
    picture = np.asarray(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), np.float64)
    assert picture.shape[::-1] == size and picture.min() > 30, f"{path} has the wrong size, or blank pixels"
    errors = []
    for x, y in pixels[((pixels > 6) & (pixels < np.array(size) - 6)).all(axis=1)]:
        rows, columns = np.mgrid[int(y) - 5 : int(y) + 6, int(x) - 5 : int(x) + 6]
        weights = np.maximum(picture[rows, columns] - 80, 0)
        errors.append(
            np.hypot(np.average(columns, weights=weights) + 0.5 - x, np.average(rows, weights=weights) + 0.5 - y)
        )
    return errors


def judge(label: str, to_keypoints: float, to_spots: list[float]) -> None:
    print(f"{label}: to keypoints {to_keypoints:.2f}, to {len(to_spots)} spots {np.mean(to_spots):.2f} px")
    assert to_keypoints < 1 and np.mean(to_spots) < 0.2 and len(to_spots) > 50


def check_splat(folder: Path, model: pycolmap.Reconstruction) -> None:
    stored = model.compute_mean_reprojection_error()
    model.update_point_3d_errors()
    assert abs(stored - model.compute_mean_reprojection_error()) < 1e-6
    spots = []
    for image in model.images.values():
        camera = model.cameras[image.camera_id]
        assert camera.model.name == "PINHOLE" and list(camera.params[2:]) == [camera.width / 2, camera.height / 2]
        pixels = [image.project_point(model.points3D[k.point3D_id].xyz) for k in image.get_observation_points2D()]
        spots += spot_errors(folder / "images" / image.name, (camera.width, camera.height), np.array(pixels))
    judge(f"{folder.parent.name}, splat", model.compute_mean_reprojection_error(), spots)


def check_nerfstudio(folder: Path, model: pycolmap.Reconstruction) -> None:
    """Takes only the keypoints from the model."""
    meta = json.loads((folder / "transforms.json").read_text())
    points = dict(zip(sorted(model.points3D), read_vertices(folder / meta["ply_file_path"]), strict=True))
    errors, spots = [], []
    for frame in meta["frames"]:
        k = meta if "fl_x" in meta else frame
        seen = model.find_image_with_name(Path(frame["file_path"]).name).get_observation_points2D()
        matrix = np.array(frame["transform_matrix"])
        assert np.isclose(np.linalg.det(matrix), 1)
        right, up, back, _ = np.linalg.solve(matrix, np.array([[*points[p.point3D_id], 1] for p in seen]).T)
        assert (back < 0).all()
        pixels = np.stack([k["cx"] + k["fl_x"] * right / -back, k["cy"] - k["fl_y"] * up / -back], axis=1)
        errors += list(np.linalg.norm(pixels - [p.xy for p in seen], axis=1))
        spots += spot_errors(folder / frame["file_path"], (k["w"], k["h"]), pixels)
    judge(f"{folder.parent.name}, nerfstudio", float(np.mean(errors)), spots)


def check_ply(folder: Path, model: pycolmap.Reconstruction) -> None:
    cloud = pycolmap.Reconstruction()
    cloud.import_PLY(str(folder / "points.ply"))
    assert cloud.num_points3D() == 400 and all(list(p.color) == [10, 20, 30] for p in cloud.points3D.values())
    centres = read_vertices(folder / "cameras.ply")[::5]
    assert len(centres) == 3
    assert all(np.linalg.norm(centres - i.projection_center(), axis=1).min() < 1e-4 for i in model.images.values())


for lens in sorted(Path(sys.argv[1]).iterdir()):
    reconstruction = pycolmap.Reconstruction(str(lens / "splat" / "sparse" / "0"))
    check_splat(lens / "splat", reconstruction)
    check_nerfstudio(lens / "nerfstudio", reconstruction)
    check_ply(lens / "ply", reconstruction)
