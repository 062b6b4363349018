"""Single stages on one thread, beside their peers and the CPU's peak rates."""

import json
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from session import ROOT, Figures, Session, label, peer, table


def measure(session: Session, photos: list[Path]) -> Figures:
    seeded = session.work / "seeded"
    seeded.mkdir(exist_ok=True)
    session.run([sys.executable, ROOT / "internal" / "testkit" / "modeltest" / "seeded.py", seeded])
    models = os.pathsep.join([str(seeded), os.environ.get("TIEPOINT_MODELS", "")])
    ours, _ = session.run([session.program("stages"), *photos], TIEPOINT_MODELS=models, GOMAXPROCS="1")
    figures = json.loads(ours)
    theirs, _ = session.run(peer("stages.py", photos[0], figures["keypoints"], figures["descriptor length"]))
    return {**figures, **json.loads(theirs)}


def stages(session: Session) -> Iterator[str]:
    photos = sorted((session.scenes[0] / "images").iterdir())[:2]
    name = f"{label(session.scenes[0])}-stages-{session.build}"
    runs = [session.keep(f"{name}-{i}", lambda: measure(session, photos)) for i in range(session.repeats)]
    m = {key: min(run[key] for run in runs) for key in runs[0]}

    def versus(what: str, ours: float, other: str, theirs: float) -> list[str]:
        return [
            what,
            f"{1000 * ours:.0f}",
            other,
            f"{1000 * theirs:.0f}",
            f"{theirs / ours:.2f}x",
            f"{ours / theirs:.2f}",
        ]

    def networks(*names: str) -> float:
        return m["keypoints"] * sum(m[name] for name in names)

    yield table(
        f"Stages on one thread ({photos[0].name} of {session.scenes[0].name}, {m['keypoints']} keypoints)",
        ["Ours", "CPU ms", "Against", "CPU ms", "Their time over ours", "Ours over theirs"],
        [
            versus("HarrisZ+", m["harrisz+"], "OpenCV's SIFT, detecting and describing", m["opencv sift"]),
            versus("FGINN, both ways", m["fginn"], "One float32 product in numpy", m["numpy product"]),
            versus(
                "AffNet and HardNet8",
                networks("affnet", "hardnet8"),
                "The same in kornia",
                networks("kornia affnet", "kornia hardnet8"),
            ),
            versus(
                "The embedded networks",
                networks("tiepoint-shape", "tiepoint-descriptor"),
                "Our AffNet and DesDis-32",
                networks("affnet", "desdis"),
            ),
            versus(f"Blob matching and DTM ({m['blob and dtm MiB']:.0f} MiB)", m["blob and dtm"], "FGINN", m["fginn"]),
        ],
    )

    def share(what: str, seconds_each: float, kind: str) -> list[str]:
        peak = m[f"{kind} multiply-add"]
        return [what, kind, f"{1e-9 / seconds_each:.1f}", f"{peak / seconds_each:.0%}" if peak else "-"]

    product = m["keypoints"] ** 2 * m["descriptor length"]
    rows = [share("Peak, on registers alone", m[key], key.split()[0]) for key in m if key.endswith("-add") and m[key]]
    rows += [share(key.capitalize(), m[key], "float32") for key in m if key.startswith("blur")]
    rows += [
        share("AffNet", m["affnet"] / m["affnet work"], "float32"),
        share("HardNet8", m["hardnet8"] / m["hardnet8 work"], "float32"),
        share("numpy's product", m["numpy product"] / product, "float32"),
        share("Matching, with its lists", m["fginn"] / m["fginn work"], "8-bit"),
    ]
    yield table("Kernels on one core", ["Kernel", "Type", "10⁹ multiply-adds a second", "Share of peak"], rows)


def adalam(session: Session) -> Iterator[str]:
    """Both sides need the same input, which the benchmark of package match arranges."""

    def measure_pairs() -> Figures:
        output, _ = session.run(["go", "test", "./match", "-run=^$", "-bench=RealPairs", "-benchtime=3x"], CI="true")
        found = re.findall(r"^BenchmarkRealPairs/(\w+).*\s([\d.]+) kornia/adalam", output, re.MULTILINE)
        if not found:
            sys.exit(f"BenchmarkRealPairs reported no ratio:\n{output}")
        return {pair: float(ratio) for pair, ratio in found}

    ratios = session.keep(f"adalam-{session.build}", measure_pairs)
    rows = [[pair, f"{ratio:.1f}x"] for pair, ratio in ratios.items()]
    yield table("AdaLAM on one thread, 8000 keypoints", ["Pair", "kornia's time over ours"], rows)
