"""Matching on the folders that training leaves out."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from atlas import Atlas, Frames, join, square_frames
from corpus import Corpus
from matrices import turns
from pairs import difficulty, overlap_pairs

Shaper = Callable[[Tensor], np.typing.NDArray[np.floating]]
Describer = Callable[[Tensor], Tensor]

OVERLAPS_PER_FOLDER = 4
QUERIES = 300
RIVALS = 1200
RATIO = 0.9
FGINN_RADIUS = 10.0
# The default preset takes patches of 15σ, where the corpus has 12σ.
ZOOM = 15 / 12


@torch.no_grad()
def describe(atlas: Atlas, frames: Frames, shaper: Shaper, describer: Describer) -> Tensor:
    batches = [frames[i : i + 128] for i in range(0, len(frames), 128)]
    shaped = [batch.times(shaper(atlas.sample(batch))) for batch in batches]
    return functional.normalize(torch.cat([describer(atlas.sample(batch)) for batch in shaped]))


def average_precision(a: Tensor, b: Tensor, positions: Tensor) -> tuple[float, float]:
    """Matches row i of a, whose partner is row i of b, by FGINN.

    Returns the average precision, and the share of rows matched rightly at RATIO.
    """
    distances = torch.cdist(a, b)
    best, found = distances.min(1)
    apart = torch.cdist(positions[found], positions) > FGINN_RADIUS
    ratios, order = (best / distances.masked_fill(~apart, 2).min(1).values).sort()
    right = ((positions[found] - positions[: len(a)]).norm(dim=1) < 4)[order].float()
    precision = right.cumsum(0) / torch.arange(1, len(a) + 1)
    return (precision * right).mean().item(), (right * (ratios < RATIO)).mean().item()


def validate(corpus: Corpus, shaper: Shaper, describer: Describer, tilt: float) -> dict[str, tuple[float, float]]:
    """Scores each folder's overlaps with the widest baselines.

    One view of each is narrowed against the other by the factor tilt, as a wall is when seen from the side.
    """
    narrow = np.array([[tilt**0.25, 0], [0.15 * np.log(tilt), tilt**-0.25]])
    rng = np.random.default_rng(0)
    scores = {}
    for folder in sorted({o.folder for o in corpus.held_out}):
        overlaps = sorted((o for o in corpus.held_out if o.folder == folder), key=difficulty)
        results = []
        for overlap in overlaps[-OVERLAPS_PER_FOLDER:]:
            pairs = overlap_pairs(overlap, rng.permutation(len(overlap.a))[:QUERIES])
            others = square_frames(overlap.photos[1], rng.permutation(corpus.keypoints[overlap.photos[1]])[:RIVALS])
            frames = join([pairs.b, others.times(turns(np.array([overlap.turn])))])
            a = describe(corpus.atlas, pairs.a.times(ZOOM * narrow), shaper, describer)
            b = describe(corpus.atlas, frames.times(ZOOM * np.linalg.inv(narrow)), shaper, describer)
            results.append(average_precision(a, b, torch.from_numpy(frames.centre)))
        precision, recall = np.mean(results, 0)
        scores[folder] = (float(precision), float(recall))
    return scores
