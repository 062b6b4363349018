"""From photos to a finished model, on one thread: tiepoint beside pycolmap."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean

from pipelines import emptied, run_command
from session import DATA, ROOT, Figures, Session, label, peer, table

SCENES = [
    DATA / name for name in ("scenes/fountain-P11", "scenes/castle-P19", "scenes/sacre_coeur", "drone", "captures/fox")
]
PRESETS = ["default", "fast"]
MAPPERS = ["incremental", "global"]
# The heading and the format of each figure.
COLUMNS = {
    "database": ("To the database, s", ".1f"),
    "cpu": ("To the model, s", ".1f"),
    "registered": ("Registered", ".0f"),
    "cameras": ("Cameras", ".0f"),
    "points": ("Points", ",.0f"),
    "track": ("Track length", ".1f"),
    "reprojection": ("Reprojection, px", ".2f"),
    "maa": ("Multiview mAA", ".3f"),
    "position": ("Position error", ".3f"),
}


def title(tool: str) -> str:
    return f"tiepoint `{tool}`" if tool in PRESETS else f"pycolmap, {tool}"


def headings(keys: list[str]) -> list[str]:
    return [COLUMNS[key][0] for key in keys]


def cells(figures: Figures, keys: list[str]) -> list[str]:
    return [format(figures[key], COLUMNS[key][1]) if key in figures else "" for key in keys]


def score(session: Session, model: Path, scene: Path) -> Figures:
    figures: Figures = json.loads(
        session.run([sys.executable, ROOT / "bench" / "score_model.py", model, scene / "model"])[0]
    )
    return figures


def ours(session: Session, preset: str, scene: Path) -> Figures:
    def measure() -> Figures:
        out = emptied(session.work / "models" / f"{label(scene)}-{preset}")
        run = session.run(run_command(session, preset, scene, out, 1))[1]
        mapped = session.run([session.program("tiepoint"), "map", out, "--threads", 1], TIEPOINT_COLMAP=sys.executable)[
            1
        ]
        seconds = json.loads((out / "summary.json").read_text())["seconds"]
        shares = {stage: seconds[stage] / seconds["wall"] for stage in ("graph", "tracks")}
        costs = {"database": run["cpu"], "cpu": run["cpu"] + mapped["cpu"], "peak": max(run["peak"], mapped["peak"])}
        return costs | shares | score(session, out / "sparse" / "0", scene)

    return session.keep(f"{label(scene)}-model-{preset}-{session.build}", measure)


def theirs(session: Session, mapper: str, scene: Path) -> Figures:
    images, out = scene / "images", session.work / "models" / f"{label(scene)}-pycolmap"

    def match() -> Figures:
        emptied(out)
        steps = [session.run(peer("pycolmap_pipeline.py", step, images, out, 1))[1] for step in ("extract", "match")]
        return {"database": sum(step["cpu"] for step in steps), "peak": max(step["peak"] for step in steps)}

    def measure() -> Figures:
        before = session.keep(f"{label(scene)}-model-sift", match)
        mapped = session.run(peer("pycolmap_mapper.py", mapper, out / "database.db", images, emptied(out / mapper)))[1]
        costs = {"cpu": before["database"] + mapped["cpu"], "peak": max(before["peak"], mapped["peak"])}
        return before | costs | score(session, out / mapper / "0", scene)

    return session.keep(f"{label(scene)}-model-{mapper}", measure)


def models(session: Session) -> Iterator[str]:
    tools = {tool: partial(ours if tool in PRESETS else theirs, session, tool) for tool in [*PRESETS, *MAPPERS]}
    results = [{tool: measure(scene) for tool, measure in tools.items()} for scene in SCENES]

    def overall(tool: str) -> list[str]:
        scenes = [result[tool] for result in results]
        speed = geometric_mean(result["incremental"]["cpu"] / result[tool]["cpu"] for result in results)
        figures = {key: sum(s.get(key, 0) for s in scenes) for key in ("cpu", "registered", "points")}
        figures |= {key: mean(s[key] for s in scenes if key in s) for key in ("track", "reprojection", "maa")}
        return [title(tool), f"{speed:.1f}x", f"{max(s['peak'] for s in scenes):.0f}", *cells(figures, totals)]

    totals = ["cpu", "registered", "points", "track", "reprojection", "maa"]
    yield table("Photos to model", ["Tool", "Speed", "Peak MiB", *headings(totals)], map(overall, tools))
    keys = ["database", *totals]
    yield table(
        "Photos to model, scene by scene",
        ["Scene", "Tool", *headings(keys)],
        [
            [s.name, title(tool), *cells(result[tool], keys)]
            for s, result in zip(SCENES, results, strict=True)
            for tool in tools
        ],
    )
