"""From photos to a finished database: tiepoint beside its peers."""

import json
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean, median

from session import Command, Figures, Session, label, peer, table

PEERS = {"colmap": "COLMAP", "pycolmap": "pycolmap", "opencv": "OpenCV SIFT, MAGSAC++"}
PRESETS = ["default", "fast", "classic"]
# Ours and the peers take turns, so that a drift of the machine touches both.
TOOLS = ["default", "colmap", "fast", "pycolmap", "classic", "opencv"]


def title(tool: str) -> str:
    return PEERS.get(tool, f"tiepoint `{tool}`")


def run_command(session: Session, preset: str, scene: Path, out: Path, threads: int) -> Command:
    return [session.program("tiepoint"), "run", scene / "images", "-o", out, "--preset", preset, "--threads", threads]


def steps(session: Session, tool: str, scene: Path, out: Path) -> tuple[Command, Command]:
    """Return the commands that extract, and that finish out/database.db."""
    images, threads = scene / "images", session.threads
    if tool in PRESETS:
        run = run_command(session, tool, scene, out, threads)
        return [*run, "--phase", "extract"], run
    if tool == "colmap":

        def options(group: str) -> Command:
            return ["--database_path", out / "database.db", f"--{group}.use_gpu", 0, f"--{group}.num_threads", threads]

        extract: Command = ["colmap", "feature_extractor", "--image_path", images, *options("SiftExtraction")]
        return extract, ["colmap", "exhaustive_matcher", *options("SiftMatching")]
    script = f"{tool}_pipeline.py"
    return peer(script, "extract", images, out, threads), peer(script, "match", images, out, threads)


def folder(session: Session, tool: str, scene: Path) -> Path:
    build = f"-{session.build}" if tool in PRESETS else ""
    return session.work / "runs" / f"{label(scene)}-{tool}{build}-{session.threads}"


def emptied(path: Path) -> Path:
    shutil.rmtree(path, ignore_errors=True)
    path.mkdir(parents=True)
    return path


def score(session: Session, tool: str, scene: Path) -> Figures:
    database = folder(session, tool, scene) / "database.db"
    options: Command = ["--database", database, "--multiview=false", "--seeds", 1, "--json"]
    output, _ = session.run([session.program("tiepoint"), "eval", scene, *options, "--threads", session.threads])
    return {name: figure["mean"] for name, figure in json.loads(output)["results"][0]["figures"].items()}


def measure(session: Session, tool: str, scene: Path) -> Figures:
    commands = steps(session, tool, scene, emptied(folder(session, tool, scene)))
    extract, match = (session.run(command, QT_QPA_PLATFORM="offscreen")[1] for command in commands)
    return {
        "extract": extract["cpu"],
        "cpu": extract["cpu"] + match["cpu"],
        "wall": extract["wall"] + match["wall"],
        "peak": max(extract["peak"], match["peak"]),
        "maa": score(session, tool, scene)["stereo_maa"],
    }


def measure_all(session: Session, tools: list[str], scenes: list[Path]) -> dict[str, list[Figures]]:
    """Return the median figures of each tool, scene by scene."""
    runs: dict[tuple[str, Path], list[Figures]] = {}
    for repeat in range(session.repeats):
        for scene in scenes:
            for tool in tools:
                name = f"{folder(session, tool, scene).name}-{repeat}"
                runs.setdefault((tool, scene), []).append(session.keep(name, partial(measure, session, tool, scene)))

    def medians(repeats: list[Figures]) -> Figures:
        return {key: median(run[key] for run in repeats) for key in repeats[0]}

    return {tool: [medians(runs[tool, scene]) for scene in scenes] for tool in tools}


def total(scenes: list[Figures]) -> Figures:
    sums = {key: sum(figures[key] for figures in scenes) for key in ("extract", "cpu", "wall")}
    return {**sums, "peak": max(f["peak"] for f in scenes), "maa": mean(f["maa"] for f in scenes)}


def pipelines(session: Session) -> Iterator[str]:
    results = measure_all(session, TOOLS, session.scenes)
    totals = {tool: total(results[tool]) for tool in [*PRESETS, *PEERS]}
    columns = {"extract": ".1f", "cpu": ".1f", "wall": ".1f", "peak": ".0f", "maa": ".3f"}
    headings = ["Extraction CPU s", "CPU s", "Wall s", "Peak MiB", "Stereo mAA"]

    def cells(figures: Figures) -> list[str]:
        return [format(figures[key], form) for key, form in columns.items()]

    def ratios(preset: str, other: str) -> list[str]:
        ours, theirs = totals[preset], totals[other]
        costs = [f"{theirs[key] / ours[key]:.1f}x" for key in ("extract", "cpu", "wall", "peak")]
        return [f"`{preset}` against {title(other)}", *costs, f"{ours['maa'] - theirs['maa']:+.3f}"]

    yield table(
        "Photos to database: the peer's cost over ours",
        ["", "Extraction CPU", "CPU", "Wall", "Peak memory", "Stereo mAA"],
        [ratios(preset, other) for preset in PRESETS for other in PEERS],
    )
    yield table("All scenes", ["Tool", *headings], [[title(tool), *cells(totals[tool])] for tool in totals])
    yield table(
        "Scene by scene",
        ["Scene", "Tool", *headings],
        [[s.name, title(tool), *cells(results[tool][i])] for i, s in enumerate(session.scenes) for tool in totals],
    )


def threads(session: Session) -> Iterator[str]:
    scene = session.scenes[0]

    def once(count: int) -> Figures:
        return session.run(run_command(session, "default", scene, emptied(session.work / "scratch"), count))[1]

    counts = sorted({1, session.threads})
    runs = [
        [session.keep(f"{label(scene)}-threads-{session.build}-{n}-{repeat}", partial(once, n)) for n in counts]
        for repeat in range(session.repeats)
    ]
    best = [min(repeats, key=lambda run: run["wall"]) for repeats in zip(*runs, strict=True)]
    yield table(
        f"Threads: `default` on {scene.name}",
        ["Threads", "Wall s", "Speed-up", "CPU s", "Peak MiB"],
        [
            [str(n), f"{r['wall']:.1f}", f"{best[0]['wall'] / r['wall']:.2f}x", f"{r['cpu']:.1f}", f"{r['peak']:.0f}"]
            for n, r in zip(counts, best, strict=True)
        ],
    )
