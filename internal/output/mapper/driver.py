"""Run one of pycolmap's mappers: driver.py METHOD DATABASE IMAGES OUTPUT [OPTION=VALUE ...].

Options have the names of COLMAP's command line, without the part before the dot.
"""

import sys
from typing import Any

import pycolmap

# The command line flattens groups of options, and marks some by a prefix.
GROUPS = {
    "incremental": [("", ""), ("", "mapper"), ("tri_", "triangulation")],
    "global": [
        ("", ""),
        ("", "mapper"),
        ("gp_", "mapper.global_positioning"),
        ("ba_", "mapper.bundle_adjustment"),
        ("ba_ceres_", "mapper.bundle_adjustment.ceres.solver_options"),
    ],
}


def assign(options: Any, groups: list[tuple[str, str]], name: str, text: str) -> None:
    for prefix, path in groups:
        group = options
        for part in filter(None, path.split(".")):
            group = getattr(group, part, None)
        field = name.removeprefix(prefix)
        if name.startswith(prefix) and hasattr(group, field):
            kind = type(getattr(group, field))
            setattr(group, field, bool(int(text)) if kind is bool else kind(text))
            return


def main(method: str, database: str, images: str, output: str, *settings: str) -> None:
    options: Any = pycolmap.GlobalPipelineOptions() if method == "global" else pycolmap.IncrementalPipelineOptions()
    values = dict(setting.split("=", 1) for setting in settings)
    for name, text in values.items():
        assign(options, GROUPS[method], name, text)
    pycolmap.set_random_seed(int(values["random_seed"]))
    if method == "incremental":
        pycolmap.incremental_mapping(database, images, output, options)
        return
    if values["calibrate"] == "1":
        pycolmap.calibrate_view_graph(database, pycolmap.ViewGraphCalibrationOptions(random_seed=int(values["random_seed"])))
    pycolmap.global_mapping(database, images, output, options)


if __name__ == "__main__":
    main(*sys.argv[1:])
