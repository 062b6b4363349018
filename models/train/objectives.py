"""What each network is trained to do."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from atlas import Atlas, Frames, join
from lighting import Lighting
from matrices import stretches, turn_angle, turns, upright
from networks import COMPASS, Network, bounded, steer
from pairs import Sampler
from store import Array

# Keypoints of one photo that are closer than this, in pixels, are not rivals.
SAME_SPOT = 6.0
RELIT_SHARE = 0.6


def same_spot(frames: Frames) -> Tensor:
    centre, photo = torch.from_numpy(frames.centre).float(), torch.from_numpy(frames.photo)
    return (torch.cdist(centre, centre) < SAME_SPOT) & (photo[:, None] == photo)


@dataclass(frozen=True)
class Source:
    atlas: Atlas
    sampler: Sampler
    lighting: Lighting

    def patches(self, rng: np.random.Generator, frames: Frames) -> Tensor:
        patches = self.atlas.sample(frames, rng.normal(0, 0.5, len(frames)))
        relit = torch.from_numpy(rng.permutation(len(frames))[: int(RELIT_SHARE * len(frames))])
        return patches.index_copy_(0, relit, self.lighting(rng, patches.index_select(0, relit)))


@dataclass(frozen=True)
class ShapeObjective:
    """The two shaped patches of a pair should differ by a similarity only."""

    source: Source
    shape: Network
    pairs: int = 256
    # Without a pull towards the circle, shapes on edges grow long for little gain.
    roundness: float = 0.05

    def __call__(self, rng: np.random.Generator) -> Tensor:
        pairs = self.source.sampler.draw(rng, self.pairs)
        shapes = bounded(self.shape(self.source.patches(rng, join([pairs.a, pairs.b]))))
        a, b = shapes.T
        stretch_a, stretch_b = torch.stack([1 + a, b, b, 1 - a], 1).view(-1, 2, 2).chunk(2)
        between = torch.from_numpy(np.linalg.inv(pairs.b.axes) @ pairs.b_from_a @ pairs.a.axes).float()
        p, q, r, s = (torch.linalg.inv(stretch_b) @ between @ stretch_a).flatten(1).T
        distortion = ((p - s) ** 2 + (q + r) ** 2) / ((p + s) ** 2 + (q - r) ** 2)
        return torch.mean(torch.sqrt(distortion + 0.05**2)) + self.roundness * shapes.square().sum(1).mean()


@dataclass(frozen=True)
class DescriptorObjective:
    """Each patch should pick its partner out of the batch, after steering if it was turned."""

    source: Source
    shape: Network
    descriptor: Network
    pairs: int
    sharpness: float = 20.0
    turned_share: float = 0.25
    compass_weight: float = 0.2

    def __call__(self, rng: np.random.Generator) -> Tensor:
        pairs = self.source.sampler.draw(rng, self.pairs)
        # Quarter turns are exact by construction, so an eighth either way covers all.
        angles = rng.uniform(-np.pi / 4, np.pi / 4, self.pairs) * (rng.random(self.pairs) < self.turned_share)
        frames = join([pairs.a, pairs.b.times(turns(angles))])
        with torch.no_grad():
            shapes = bounded(self.shape(self.source.atlas.sample(frames, rng.normal(0, 0.5, len(frames)))))
        ellipses = upright(stretches(shapes.numpy() + rng.normal(0, 0.015, shapes.shape)))
        frames = frames.times(ellipses)
        # An elongated patch turns by another angle than its photo.
        turned = turns(angles) @ ellipses[self.pairs :]
        angles = -np.arctan2(turned[:, 0, 1], turned[:, 0, 0])
        a, b = functional.normalize(self.descriptor(self.source.patches(rng, frames))).chunk(2)
        b = steer(b, torch.from_numpy(-angles))

        not_rivals = (same_spot(pairs.a) | same_spot(pairs.b)).fill_diagonal_(False)
        logits = (self.sharpness * a @ b.T).masked_fill(not_rivals, -1e4)
        partners = torch.arange(self.pairs)
        contrast = (functional.cross_entropy(logits, partners) + functional.cross_entropy(logits.T, partners)) / 2
        between = np.linalg.inv(frames.axes[self.pairs :]) @ pairs.b_from_a @ frames.axes[: self.pairs]
        return contrast + self.compass_weight * compass_error(a, b, turn_angle(between) + angles)


def compass_error(a: Tensor, b: Tensor, turn: Array) -> Tensor:
    """Measures how far the orientations of a and b are from differing by the true turn."""
    compass = slice(2 * COMPASS, 2 * COMPASS + 2)
    u, v = a[:, compass], steer(b, torch.from_numpy(turn))[:, compass]
    lengths = ((u.square().sum(1) + 1e-3) * (v.square().sum(1) + 1e-3)).sqrt()
    return (1 - (u * v).sum(1) / lengths).mean()
