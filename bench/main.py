"""Compare tiepoint with its peers, and print the tables in Markdown."""

import argparse
import os
import platform
import re
import shutil
from importlib.metadata import version
from pathlib import Path

import captures
import kernels
import mapping
import pipelines
from session import DATA, ROOT, Session

PARTS = {
    "stages": kernels.stages,
    "adalam": kernels.adalam,
    "threads": pipelines.threads,
    "pipelines": pipelines.pipelines,
    "models": mapping.models,
    "captures": captures.captures,
    "places": captures.places,
}
SCENES = [DATA / "scenes" / name for name in ("fountain-P11", "castle-P19", "sacre_coeur")]


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    fields = dict(re.findall(r"^(.+?)\s*: (.*)$", cpuinfo.read_text(), re.MULTILINE)) if cpuinfo.exists() else {}
    if "model name" not in fields:
        return platform.machine()
    return f"{fields['model name']} (family {fields.get('cpu family')}, model {fields.get('model')})"


def describe(session: Session) -> str:
    kernel_path = session.run([session.program("tiepoint"), "--version"])[0].rpartition("(")[2].strip(")\n")
    colmap = " ".join(session.run(["colmap", "help"], QT_QPA_PLATFORM="offscreen")[0].split()[:2])
    packages = ", ".join(f"{name} {version(name)}" for name in ("pycolmap", "opencv-python-headless", "kornia"))
    scenes = ", ".join(scene.name for scene in session.scenes)
    return f"{processor()}, {kernel_path}, {session.threads} threads. {colmap}, {packages}. Scenes: {scenes}.\n"


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--scenes", nargs="+", type=Path, default=SCENES, help="folders with images/ and model/")
    parser.add_argument("--threads", type=int, default=2, help="for every tool (default: 2)")
    parser.add_argument("--repeats", type=int, default=1, help="of every timing (default: 1)")
    parser.add_argument("--work", type=Path, default=ROOT / "bench" / ".work", help="keeps finished measurements")
    parser.add_argument("--fresh", action="store_true", help="discard finished measurements first")
    options = parser.parse_args()
    for part in set(options.parts) - PARTS.keys():
        parser.error(f"unknown part {part!r}: choose from {', '.join(PARTS)}")
    for scene in options.scenes:
        if not (scene / "images").is_dir():
            parser.error(f"{scene} has no images/: name your scenes with --scenes")
    if min(options.threads, options.repeats) < 1:
        parser.error("--threads and --repeats must be at least 1")

    os.environ.setdefault("TIEPOINT_MODELS", str(DATA / "weights"))
    session = Session(options.work.resolve(), [s.resolve() for s in options.scenes], options.threads, options.repeats)
    if options.fresh:
        shutil.rmtree(session.work / "results", ignore_errors=True)
    session.compile()
    print(describe(session))
    for part in options.parts or PARTS:
        for table in PARTS[part](session):
            print(table, flush=True)


if __name__ == "__main__":
    main()
