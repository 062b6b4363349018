"""Sets that split, fold or join falsely when each pair is judged alone."""

import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from mapping import cells, headings, ours
from pipelines import emptied, run_command
from session import DATA, ROOT, Figures, Session, table

CAPTURES = ["captures/office", "captures/stereo-rig", "captures/turntable", "troubles/bonnet", "troubles/forward"]
TWINS = ["books", "cup", "street"]
COLMAP_PAIR_BASE = 2**31 - 1


def derived(session: Session) -> Path:
    folder = session.work / "derived"

    def make() -> Figures:
        session.run([sys.executable, ROOT / "bench" / "derived.py", DATA, emptied(folder)])
        return session.run(
            [session.program("render"), "-blocks", "-photos=30", "-width=800", "-height=600", folder / "blocks"]
        )[1]

    session.keep("derived", make)
    return folder


def captures(session: Session) -> Iterator[str]:
    made = derived(session)
    twins = [scene for name in TWINS for scene in (DATA / "twins" / name, made / f"{name}-shuffled")]
    keys = ["registered", "cameras", "maa", "position"]

    def row(scene: Path) -> list[str]:
        figures, photos = ours(session, "default", scene), sum(path.is_file() for path in (scene / "images").rglob("*"))
        return [scene.name, str(photos), *cells(figures, keys), f"{figures['graph']:.0%}", f"{figures['tracks']:.0%}"]

    scenes = [*(DATA / name for name in CAPTURES), made / "blocks", *twins]
    yield table("Hard captures", ["Scene", "Photos", *headings(keys), "`graph`", "`tracks`"], map(row, scenes))


def places(session: Session) -> Iterator[str]:
    def measure(scene: Path) -> Figures:
        out = emptied(session.work / "scratch")
        session.run([*run_command(session, "default", scene, out, session.threads), "--set", "pairs=exhaustive"])
        with closing(sqlite3.connect(out / "database.db")) as db:
            place = {image: name.split("-")[0] for image, name in db.execute("SELECT image_id, name FROM images")}
            pairs = [
                divmod(pair, COLMAP_PAIR_BASE)
                for (pair,) in db.execute("SELECT pair_id FROM two_view_geometries WHERE rows")
            ]
        return {"photos": len(place), "verified": len(pairs), "false": sum(place[a] != place[b] for a, b in pairs)}

    def row(name: str) -> list[str]:
        figures = session.keep(f"{name}-{session.build}", partial(measure, derived(session) / name))
        return [name, *(f"{figures[key]:.0f}" for key in ("photos", "verified", "false"))]

    yield table(
        "Ten places in one folder",
        ["Set", "Photos", "Verified pairs", "Between places"],
        map(row, ["places", "places-on-film"]),
    )
