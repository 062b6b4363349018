"""Write the small checkpoints in this folder: python make.py"""

from pathlib import Path

import torch

here = Path(__file__).parent
numbers = torch.arange(12.0)
state = {
    "plain": numbers[:6].reshape(2, 3).clone(),
    "view": numbers[6:].reshape(3, 2).T,
    "parameter": torch.nn.Parameter(torch.ones(2, 3)),
    "half": torch.ones(2, 3).half(),
    "infinite": torch.full((2, 3), torch.inf),
    "count": torch.tensor(7),
}
torch.save(state, here / "zip.pt")
torch.save(state, here / "protocol4.pt", pickle_protocol=4)
torch.save({"epoch": 3, "loss": 0.5, "state_dict": state}, here / "legacy.pt", _use_new_zipfile_serialization=False)
torch.save(numbers, here / "unnamed.pt")
