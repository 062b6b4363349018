"""Prints a model's figures as JSON. Usage: MODEL [TRUTH], both folders of COLMAP's."""

import json
import shutil
import sys
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import pycolmap

Poses = dict[str, pycolmap.Rigid3d]


def poses(model: pycolmap.Reconstruction) -> Poses:
    return {image.name: image.cam_from_world() for image in model.images.values() if image.has_pose}


def true_poses(folder: Path) -> Poses:
    """Reads a model that may have no file of points, without which COLMAP refuses it."""
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "points3D.txt").touch()
        shutil.copytree(folder, scratch, copy_function=shutil.copyfile, dirs_exist_ok=True)
        Path(scratch).chmod(0o700)
        return poses(pycolmap.Reconstruction(scratch))


def pose_error(found: pycolmap.Rigid3d, true: pycolmap.Rigid3d) -> float:
    """Returns the larger angle in degrees, of the rotation or of the baseline without its sign."""
    t, u = found.translation, true.translation
    baseline = np.arctan2(np.linalg.norm(np.cross(t, u)), abs(t @ u))
    return float(np.degrees(max(found.rotation.angle_to(true.rotation), baseline)))


def multiview_maa(found: Poses, truth: Poses) -> float:
    solved = []
    for a, b in combinations(sorted(truth), 2):
        true = truth[b] * truth[a].inverse()
        if true.rotation.matrix()[2, 2] > 0:
            error = pose_error(found[b] * found[a].inverse(), true) if a in found and b in found else 180
            solved.append(np.mean(error < np.arange(1, 11)))
    return float(np.mean(solved))


def position_error(found: Poses, truth: Poses) -> float:
    """Returns the RMS distance of the cameras from their places after the best similarity, over their spread."""
    ours, true = (np.array([views[n].inverse().translation for n in found if n in truth]) for views in (found, truth))
    # COLMAP's own fit refuses cameras in a line.
    ours, true = ours - ours.mean(axis=0), true - true.mean(axis=0)
    u, values, vt = np.linalg.svd(true.T @ ours)
    values[2] *= np.linalg.det(u @ vt)
    return float(np.sqrt(max(0, 1 - values.sum() ** 2 / (ours**2).sum() / (true**2).sum())))


def score(folder: Path, truth: Path | None) -> dict[str, float]:
    if not folder.is_dir():
        return {"registered": 0}
    model = pycolmap.Reconstruction(folder)
    model.update_point_3d_errors()
    figures = {
        "registered": model.num_reg_images(),
        "cameras": model.num_cameras(),
        "points": model.num_points3D(),
        "track": model.compute_mean_track_length(),
        "reprojection": model.compute_mean_reprojection_error(),
    }
    if truth is None or not truth.is_dir():
        return figures
    found, true = poses(model), true_poses(truth)
    return figures | {"maa": multiview_maa(found, true), "position": position_error(found, true)}


if __name__ == "__main__":
    print(json.dumps(score(Path(sys.argv[1]), Path(sys.argv[2]) if len(sys.argv) > 2 else None)))
