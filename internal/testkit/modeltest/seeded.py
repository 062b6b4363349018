"""Save kornia's HardNet and HardNet8 with seeded weights into the given folder.

The checkpoints get the names and forms of the published ones. Beside them go
patches.f32, and each network's output for them in NAME.f32, as raw float32.
"""

import sys
from pathlib import Path

import torch
from kornia.feature import HardNet, HardNet8


def seeded_patches(count: int) -> torch.Tensor:
    coarse = torch.rand(count, 1, 6, 6)
    smooth = torch.nn.functional.interpolate(coarse, size=32, mode="bilinear")
    return 235 * smooth + 20 * torch.rand(count, 1, 32, 32)


def calibrate(network: torch.nn.Module, patches: torch.Tensor) -> None:
    """Give the normalisations real statistics, so that folding them wrongly shows."""
    for module in network.modules():
        if isinstance(module, torch.nn.BatchNorm2d):
            module.momentum = 1.0
    network.train()(patches)
    network.eval()


def main(folder: Path) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    hardnet, hardnet8 = HardNet(pretrained=False), HardNet8(pretrained=False)
    # The factor of a QR decomposition is column-major, which tests strides.
    hardnet8.components = torch.linalg.qr(torch.randn(512, 128)).Q
    hardnet8.mean = 0.01 * torch.randn(512)

    patches = seeded_patches(40)
    patches.numpy().tofile(folder / "patches.f32")
    for name, network in (("hardnet", hardnet), ("hardnet8", hardnet8)):
        calibrate(network, seeded_patches(32))
        network(patches).numpy().tofile(folder / f"{name}.f32")

    torch.save(hardnet8.state_dict(), folder / "hardnet8v2.pt")
    torch.save(
        {"epoch": 10, "state_dict": hardnet.state_dict()},
        folder / "checkpoint_liberty_with_aug.pth",
        _use_new_zipfile_serialization=False,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
