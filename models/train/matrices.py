"""Stacks of 2x2 matrices."""

import numpy as np

from store import Array


def _stack(a: Array, b: Array, c: Array, d: Array) -> Array:
    return np.stack([a, b, c, d], -1).reshape(-1, 2, 2)


def turns(angle: Array) -> Array:
    return _stack(np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle))


def stretches(shape: Array) -> Array:
    """Makes [1+a, b; b, 1-a] of each row (a, b), scaled to determinant 1."""
    a, b = shape.T
    return np.asarray(_stack(1 + a, b, b, 1 - a) / np.sqrt(1 - a * a - b * b)[:, None, None])


def shears(shape: Array) -> Array:
    """Makes [1+y0, 0; y1, 1+y2] of each row (y0, y1, y2), scaled to determinant 1."""
    y0, y1, y2 = shape.T
    return np.asarray(_stack(1 + y0, 0 * y0, y1, 1 + y2) / np.sqrt((1 + y0) * (1 + y2))[:, None, None])


def upright(m: Array) -> Array:
    """Turns each matrix within its ellipse until it keeps the vertical vertical."""
    return np.asarray(m @ turns(np.arctan2(m[:, 0, 1], m[:, 0, 0])))


def turn_angle(m: Array) -> Array:
    """Returns the angle of the rotation nearest to each matrix."""
    return np.asarray(np.arctan2(m[:, 1, 0] - m[:, 0, 1], m[:, 0, 0] + m[:, 1, 1]))
