"""Fits the weights of geometry's confidence, and prints its calibration on folders that were held out.

Usage: python bench/confidence/fit.py TRAIN WORK

Run it from the checkout. A second run reuses the models, features and matches in WORK.
"""

import json
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
from label import Array, is_right
from prepare import prepare

EVIDENCE = ["Clear", "Outliers", "Margin"]
FOLDS = 5


def regress(x: Array, right: Array) -> Array:
    """Logistic regression by Newton's method."""
    weights = np.zeros(x.shape[1])
    for _ in range(25):
        p = 1 / (1 + np.exp(-x @ weights))
        weights += np.linalg.solve(x.T @ (x * (p * (1 - p))[:, None]), x.T @ (right - p))
    return weights


def main(train: Path, work: Path) -> None:
    subprocess.run(["go", "build", "-o", f"{work}/bin/", "./cmd/tiepoint", "./bench/confidence"], check=True)
    models = prepare(work / "bin" / "tiepoint", train, work)
    lines = subprocess.check_output([work / "bin" / "confidence", work / "images", work / "pairs.txt", work / "out"])
    rows = []
    for row in map(json.loads, lines.splitlines()):
        (folder, _, a), (other, _, b) = (name.split("/") for name in row["Names"])
        points, f = np.array(row["Points"]) + 0.5, np.reshape(row["F"], (3, 3))
        label = folder == other and is_right(models[folder], [a, b], row["Sides"], points, f)
        if label is not None:
            fold = sum(folder.encode()) % FOLDS
            rows.append([fold, label, 1, *(np.log1p(row["Evidence"][name]) for name in EVIDENCE)])
    table = np.array(rows, dtype=float)
    folds, right, x = table[:, 0], table[:, 1], table[:, 2:]
    print(f"{len(x)} pairs, {right.sum():.0f} right. Bias and weights of {EVIDENCE}: {regress(x, right).round(2)}")
    held = np.zeros(len(x))
    for fold in range(FOLDS):
        held[folds == fold] = 1 / (1 + np.exp(-x[folds == fold] @ regress(x[folds != fold], right[folds != fold])))
    for low, high in pairwise([0, 0.2, 0.5, 0.8, 0.95, 0.99, 1]):
        among = (held > low) & (held <= high)
        print(f"confidence {low} to {high}: {among.sum()} pairs, {right[among].mean():.1%} right")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]).resolve())
