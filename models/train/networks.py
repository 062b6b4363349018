"""The two networks. Both commute exactly with quarter turns of the patch.

Channels come in groups of four that share one filter, turned four ways. Turning
the patch then only permutes each group, and the networks learn from a quarter
of the weights. They still export as plain convolutions.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from atlas import SIDE

# The descriptor is 32 complex numbers; HARMONICS[k] of them have frequency k.
# Turning the frame by an angle multiplies those by exp(i·k·angle). Package
# internal/stage/rotation holds the same table.
HARMONICS = (5, 7, 7, 6, 3, 3, 1)
FREQUENCIES = torch.repeat_interleave(torch.tensor(HARMONICS))
# The phase of this number, the first of frequency 1, is the patch's orientation.
COMPASS = HARMONICS[0]
# Added to a patch's variance, in squared grey levels, so flat patches stay flat.
VARIANCE_FLOOR = 1.0
# Keeps the axes of a shape within 4 to 1.
MAX_STRETCH = 0.6

Layers = tuple[tuple[int, int, int], ...]  # Channels, kernel side, stride.
SHAPE_LAYERS: Layers = ((16, 4, 2), (32, 3, 2), (64, 3, 2), (64, 3, 1), (8, 1, 1))
DESCRIPTOR_LAYERS: Layers = ((16, 4, 2), (64, 3, 2), (64, 3, 1), (128, 3, 1), (64, 3, 1))


class TurnedConvolution(nn.Module):
    def __init__(self, inputs: int, outputs: int, side: int, stride: int) -> None:
        super().__init__()
        self.stride = stride
        self.weight = nn.Parameter(torch.randn(outputs // 4, inputs * side * side) * math.sqrt(2 / inputs) / side)
        self.bias = nn.Parameter(torch.zeros(outputs // 4))
        index = torch.arange(self.weight.numel()).view(outputs // 4, -1, min(inputs, 4), side, side)
        turned = torch.stack([index.roll(r, 2).rot90(r, (3, 4)) for r in range(4)], 1)
        self._index = turned.view(outputs, inputs, side, side).permute(0, 2, 3, 1).contiguous()

    def expanded(self) -> tuple[Tensor, Tensor]:
        weight = self.weight.flatten().index_select(0, self._index.flatten()).view(self._index.shape)
        return weight.permute(0, 3, 1, 2), self.bias.repeat_interleave(4)


class Network(nn.Module):
    """Unpadded convolutions down to one pixel, then a fixed linear readout."""

    def __init__(self, layers: Layers, readout: Tensor) -> None:
        super().__init__()
        inputs = [1] + [channels for channels, _, _ in layers[:-1]]
        self.layers = [TurnedConvolution(i, *layer) for i, layer in zip(inputs, layers, strict=True)]
        self.registered = nn.ModuleList(self.layers)
        self.readout = readout

    def head(self) -> tuple[Tensor, Tensor]:
        """Returns the last convolution and the readout as one matrix over (y, x, channel), and its bias."""
        weight, bias = self.layers[-1].expanded()
        return self.readout @ weight.permute(0, 2, 3, 1).flatten(1), self.readout @ bias

    def activations(self, patches: Tensor) -> list[Tensor]:
        """Returns the input of each layer."""
        x = functional.layer_norm(patches, (1, SIDE, SIDE), eps=VARIANCE_FLOOR)
        inputs = [x.view(-1, SIDE, SIDE, 1).permute(0, 3, 1, 2)]
        for layer in self.layers[:-1]:
            inputs.append(functional.conv2d(inputs[-1], *layer.expanded(), stride=layer.stride).relu_())
        return inputs

    def forward(self, patches: Tensor) -> Tensor:
        return functional.linear(self.activations(patches)[-1].permute(0, 2, 3, 1).flatten(1), *self.head())


def _harmonic_readout(frequencies: list[int]) -> Tensor:
    """Takes from groups of four the complex numbers that a quarter turn multiplies by i^k."""
    readout = torch.zeros(len(frequencies), 2, len(frequencies) // 2, 4)
    used = {"constant": 0, "alternating": 0, "odd": 0}
    for row, k in enumerate(frequencies):
        angles = torch.arange(4) * k * math.pi / 2
        if k % 2:
            readout[row, :, used["odd"]] = torch.stack([angles.cos(), angles.sin()]).round() / math.sqrt(2)
            used["odd"] += 1
        else:
            kind = "alternating" if k % 4 else "constant"
            for part in range(2):
                readout[row, part, used[kind]] = angles.cos().round() / 2
                used[kind] += 1
    return readout.view(2 * len(frequencies), -1)


def descriptor_network(layers: Layers = DESCRIPTOR_LAYERS) -> Network:
    return Network(layers, _harmonic_readout(FREQUENCIES.tolist()))


def shape_network(layers: Layers = SHAPE_LAYERS) -> Network:
    """Gives two numbers that change sign with a quarter turn; see bounded."""
    readout = torch.kron(torch.eye(2), torch.tensor([[1.0, -1.0, 1.0, -1.0]])) / 16
    return Network(layers, readout)


def bounded(raw: Tensor) -> Tensor:
    """Turns the shape network's output into (a, b) of the shape [1+a, b; b, 1-a]."""
    return raw * (1 + raw.square().sum(1, keepdim=True) / MAX_STRETCH**2).rsqrt()


def steer(descriptors: Tensor, angles: Tensor) -> Tensor:
    """Predicts the descriptors of the same frames turned by the angles."""
    phases = torch.exp(1j * angles.float()[:, None] * FREQUENCIES)
    return torch.view_as_real(torch.view_as_complex(descriptors.view(len(angles), -1, 2)) * phases).flatten(1)
