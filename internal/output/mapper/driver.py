"""Run one of pycolmap's mappers: driver.py METHOD DATABASE IMAGES OUTPUT [OPTION=VALUE ...].

Options have the names of COLMAP's command line, without the part before the dot.
"""

import sys
from pathlib import Path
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


def free_centres(model: Path, output: str, threads: int) -> None:
    """Adjusts a model with free principal points, into a folder of its own."""
    options: Any = pycolmap.BundleAdjustmentOptions(refine_principal_point=True)
    solver = getattr(options, "ceres", options).solver_options
    solver.num_threads, solver.max_num_iterations, solver.function_tolerance = threads, 30, 1e-4
    adjusted = pycolmap.Reconstruction(str(model))
    pycolmap.bundle_adjustment(adjusted, options)
    (model / output).mkdir()
    adjusted.write(str(model / output))


def main(method: str, database: str, images: str, output: str, *settings: str) -> None:
    options: Any = pycolmap.GlobalPipelineOptions() if method == "global" else pycolmap.IncrementalPipelineOptions()
    values = dict(setting.split("=", 1) for setting in settings)
    for name, text in values.items():
        assign(options, GROUPS[method], name, text)
    seed = int(values["random_seed"])
    pycolmap.set_random_seed(seed)
    if method == "incremental":
        pycolmap.incremental_mapping(database, images, output, options)
    else:
        if values["calibrate"] == "1":
            pycolmap.calibrate_view_graph(database, pycolmap.ViewGraphCalibrationOptions(random_seed=seed))
        pycolmap.global_mapping(database, images, output, options)
    for found in Path(output).glob("*/images.bin") if "freed" in values else []:
        free_centres(found.parent, values["freed"], int(values["num_threads"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
