"""Says whether a pair's geometry is right, by the reference cameras of its folder."""

import numpy as np
import pycolmap
from numpy.typing import NDArray

Array = NDArray[np.float64]

# A right pair has RIGHT_SHARE of its inliers within TOLERANCE long sides of the reference's epipolar
# lines, and its rotation is within RIGHT_DEGREES. Pairs between right and wrong are left out.
TOLERANCE = 0.006
RIGHT_SHARE, WRONG_SHARE = 0.7, 0.5
RIGHT_DEGREES, WRONG_DEGREES = 10, 20


def is_right(
    model: pycolmap.Reconstruction, names: list[str], sides: list[int], points: Array, f: Array
) -> bool | None:
    """Points are rows of x1, y1, x2, y2, in the pixels of copies whose long sides are given, as is f."""
    images = [model.find_image_with_name(name) for name in names]
    rays, calibrations, tolerances = [], [], []
    for k, (image, side) in enumerate(zip(images, sides, strict=True)):
        camera = image.camera
        scale = max(camera.width, camera.height) / side
        rays.append(np.c_[camera.cam_from_img(points[:, 2 * k : 2 * k + 2] * scale), np.ones(len(points))])
        calibrations.append(np.diag([1 / scale, 1 / scale, 1]) @ camera.calibration_matrix())
        tolerances.append(TOLERANCE * side * scale / camera.mean_focal_length())
    pose = images[1].cam_from_world() * images[0].cam_from_world().inverse()
    rotation = pose.rotation.matrix()
    essential = np.cross(pose.translation, rotation.T).T
    lines = rays[1] @ essential, rays[0] @ essential.T
    residual = np.abs((lines[1] * rays[1]).sum(axis=1))
    sampson = residual / np.sqrt(
        sum((line[:, :2] ** 2).sum(axis=1) * t**2 for line, t in zip(lines, tolerances, strict=True))
    )
    share = np.mean(sampson < 1)
    degrees = rotation_error(calibrations[1].T @ f @ calibrations[0], rotation)
    if share >= RIGHT_SHARE and degrees < RIGHT_DEGREES:
        return True
    return False if share < WRONG_SHARE or degrees > WRONG_DEGREES else None


def rotation_error(essential: Array, rotation: Array) -> float:
    """Returns the angle, in degrees, to the nearer of the two rotations of an essential matrix."""
    u, _, vt = np.linalg.svd(essential)
    quarter = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    traces = [np.sum(u @ w @ vt * np.linalg.det(u @ vt) * rotation) for w in (quarter, quarter.T)]
    return float(np.degrees(np.arccos(np.clip((max(traces) - 1) / 2, -1, 1))))
