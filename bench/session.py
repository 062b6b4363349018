"""Measure child processes, and keep the results so that a run can be restarted."""

import hashlib
import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
FORMAT_VERSION = 1

Command = Sequence[str | int | Path]
Figures = dict[str, float]


@dataclass
class Session:
    """The settings of one benchmark run, and its folder."""

    work: Path
    scenes: list[Path]
    threads: int
    repeats: int
    build: str = ""

    def program(self, name: str) -> Path:
        return self.work / "bin" / name

    def compile(self) -> None:
        """Build our programs. Their results are kept only while they stay the same."""
        (self.work / "bin").mkdir(parents=True, exist_ok=True)
        packages = ["./cmd/tiepoint", "./bench/stages", "./bench/render"]
        subprocess.run(["go", "build", "-buildvcs=false", "-o", self.work / "bin", *packages], cwd=ROOT, check=True)
        # A child's peak memory starts from this process's, so no program is read whole.
        ids = subprocess.check_output(["go", "tool", "buildid", self.program("tiepoint")], cwd=ROOT)
        self.build = digest(ids + subprocess.check_output(["go", "tool", "buildid", self.program("stages")], cwd=ROOT))

    def keep(self, name: str, measure: Callable[[], Figures]) -> Figures:
        """Return the stored result of that name, or measure and store it."""
        path = self.work / "results" / f"v{FORMAT_VERSION}-{name}.json"
        if not path.exists():
            print(f"{time.strftime('%H:%M:%S')} {name}", file=sys.stderr)
            path.parent.mkdir(exist_ok=True)
            partial = path.with_suffix(".partial")
            partial.write_text(json.dumps(measure()))
            partial.replace(path)
        figures: Figures = json.loads(path.read_text())
        return figures

    def run(self, command: Command, **variables: str) -> tuple[str, Figures]:
        """Return a command's output, and its CPU seconds, wall seconds and peak MiB."""
        words = [str(word) for word in command]
        # Numerical libraries must not add threads of their own to those that a tool is given.
        environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **variables}
        output, log = self.work / "stdout.txt", self.work / "stderr.txt"
        with output.open("w") as stdout, log.open("w") as stderr:
            start = time.perf_counter()
            child = subprocess.Popen(words, cwd=ROOT, env=environment, stdout=stdout, stderr=stderr)
            _, status, usage = os.wait4(child.pid, 0)
            wall = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != 0:
            sys.exit(f"{shlex.join(words)} failed:\n{output.read_text()[-1000:]}{log.read_text()[-2000:]}")
        peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return output.read_text(), {"cpu": usage.ru_utime + usage.ru_stime, "wall": wall, "peak": peak}


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:8]


def label(scene: Path) -> str:
    return f"{scene.name}-{digest(bytes(scene))}"


def peer(script: str, *arguments: str | int | Path) -> Command:
    return [sys.executable, ROOT / "bench" / "peers" / script, *arguments]


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)
