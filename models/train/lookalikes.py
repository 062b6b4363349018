"""Finds the keypoints of a photo that a half-trained descriptor confuses.

Random points seldom include two windows of one facade, yet those are what a
matcher has to tell apart.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from atlas import square_frames
from corpus import Corpus
from networks import HARMONICS
from store import Array, Arrays

FAMILY = 4
# Points nearer than this, in pixels, may be one corner.
MIN_DISTANCE = 12
BATCH = 64


def describe_photos(corpus: Corpus, describer: Callable[[Tensor], Tensor]) -> Arrays:
    """Returns 8-bit descriptors for all keypoints of each training photo."""
    described = {}
    for photo in corpus.training_photos:
        frames = square_frames(photo, corpus.keypoints[photo])
        rows = np.zeros((len(frames), 2 * sum(HARMONICS)), np.int8)
        for first in range(0, len(frames), BATCH):
            batch = slice(first, first + BATCH)
            unit = functional.normalize(describer(corpus.atlas.sample(frames[batch])))
            rows[batch] = (127 * unit).round().numpy()
        described[str(photo)] = rows
    return described


class Lookalikes:
    def __init__(self, corpus: Corpus, descriptors: Arrays) -> None:
        self._keypoints, self._descriptors = corpus.keypoints, descriptors

    def pick(self, photo: int, points: Array, count: int) -> Array:
        """Picks up to count rows of points, which are keypoints of the photo: the first few and their lookalikes."""
        if len(points) <= count:
            return np.arange(len(points))
        known, wanted = (p[:, 0] + 1j * p[:, 1] for p in (self._keypoints[photo], points))
        order = np.argsort(known)
        rows = order[np.searchsorted(known[order], wanted)]
        descriptors = torch.from_numpy(self._descriptors[str(photo)][rows]).float()
        centres, seeds = torch.from_numpy(points[:, :2]), (count + 1) // 2
        similarity = descriptors[:seeds] @ descriptors.T
        similarity.masked_fill_(torch.cdist(centres[:seeds], centres) < MIN_DISTANCE, -np.inf)
        families = np.c_[np.arange(seeds), similarity.topk(min(FAMILY - 1, len(points))).indices.numpy()]
        return np.array(list(dict.fromkeys(families.ravel()))[:count], np.int64)
