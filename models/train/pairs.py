"""Batches of frame pairs that show the same spot: from two photos, or two warps of one."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from atlas import Frames, join, square_frames
from corpus import Corpus, Overlap
from lookalikes import Lookalikes
from matrices import stretches, turns, upright
from store import Array

REAL_SHARE = 0.6
# A wall seen from the side keeps its verticals; the ground seen from above has none to keep.
WALL_SHARE = 0.7


@dataclass(frozen=True)
class Pairs:
    a: Frames
    b: Frames
    b_from_a: Array  # The local affine map between the photos.

    @staticmethod
    def join(parts: list["Pairs"]) -> "Pairs":
        maps = np.concatenate([p.b_from_a for p in parts])
        return Pairs(join([p.a for p in parts]), join([p.b for p in parts]), maps)


def overlap_pairs(overlap: Overlap, rows: Array) -> Pairs:
    """Returns square frames, with the turn between the two photos taken out."""
    a, b = square_frames(overlap.photos[0], overlap.a[rows]), square_frames(overlap.photos[1], overlap.b[rows])
    return Pairs(a, b.times(turns(np.array([overlap.turn]))), overlap.b_from_a[rows])


def difficulty(overlap: Overlap) -> float:
    """Grows with the change of viewpoint, and as fewer points are shared."""
    singular = np.linalg.svd(overlap.b_from_a[::4], compute_uv=False)
    return float(0.1 + np.median(np.log(singular[:, 0] / singular[:, 1]))) * min(len(overlap.a), 400)


class Sampler:
    """Draws groups from one photo or overlap each, as a matcher's rivals come from one photo."""

    def __init__(
        self, corpus: Corpus, group: int, warp: float, tilt: float, lookalikes: Lookalikes | None = None
    ) -> None:
        """warp scales the random zooms and turns, and tilt the changes of viewpoint.

        With lookalikes, groups are made of them, and patches are larger, so that context can tell them apart.
        """
        self._corpus, self._group, self._lookalikes = corpus, group, lookalikes
        self._warp, self._tilt = warp, tilt
        sizes = Counter(o.folder for o in corpus.training)
        weights = np.array([difficulty(o) / np.sqrt(sizes[o.folder]) for o in corpus.training])
        self._weights = weights / weights.sum()

    def draw(self, rng: np.random.Generator, count: int) -> Pairs:
        parts: list[Pairs] = []
        folders = set()
        while count > 0:
            size = min(count, self._group)
            overlap = self._corpus.training[rng.choice(len(self._weights), p=self._weights)]
            # A second overlap of one folder could hold the same spots as false rivals.
            if rng.random() < REAL_SHARE and overlap.folder not in folders:
                folders.add(overlap.folder)
                rows = rng.permutation(len(overlap.a))
                if self._lookalikes:
                    rows = rows[self._lookalikes.pick(overlap.photos[0], overlap.a[rows], size)]
                pairs = overlap_pairs(overlap, rows[:size])
                parts.append(self._vary(rng, pairs, 0.5, 0.0))
            else:
                photo = int(rng.choice(self._corpus.training_photos))
                points = self._corpus.keypoints[photo]
                drawn = len(points) if self._lookalikes else min(size, len(points))
                points = points[rng.choice(len(points), drawn, replace=False)]
                if self._lookalikes:
                    points = points[self._lookalikes.pick(photo, points, size)]
                frames = square_frames(photo, points).times(np.eye(2) * np.exp(rng.uniform(0, 0.35)))
                same = np.tile(np.eye(2), (len(frames), 1, 1))
                parts.append(self._vary(rng, Pairs(frames, frames, same), 1.0, 0.025))
            count -= len(parts[-1].a)
        return Pairs.join(parts)

    def _vary(self, rng: np.random.Generator, pairs: Pairs, strength: float, shift: float) -> Pairs:
        """Mirrors, turns and squeezes both views alike, then warps and shifts each by itself."""
        n, warp, tilt = len(pairs.a), strength * self._warp, strength * self._tilt
        roll = rng.uniform(-np.pi, np.pi) if rng.random() < 0.35 else rng.normal(0, 0.05)
        common = turns(np.array([roll])) @ np.diag([rng.choice([-1, 1]), 1]) @ stretches(rng.normal(0, 0.06, (1, 2)))
        if self._lookalikes:
            common = common * rng.uniform(1.05, 1.35)
        views, wall = [], rng.random() < WALL_SHARE
        for frames in (pairs.a, pairs.b):
            slant = stretches(np.clip(rng.normal(0, 0.09 * tilt, (n, 2)), -0.35, 0.35))
            if wall:
                slant = upright(slant)
            zoom = np.exp(rng.normal(0, 0.14 * warp, (n, 1, 1)))
            axes = frames.axes @ common @ slant @ turns(rng.normal(0, 0.08 * warp, n)) * zoom
            offset = axes @ rng.normal(0, shift, (n, 2, 1))
            views.append(Frames(frames.photo, frames.centre + offset[..., 0], axes))
        return Pairs(views[0], views[1], pairs.b_from_a)
