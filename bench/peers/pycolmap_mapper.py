"""One of pycolmap's mappers with its defaults, on one thread. Usage: incremental|global DATABASE IMAGES OUT

The largest model goes to OUT/0. The database is left as it is.
"""

import shutil
import sys
from pathlib import Path

import pycolmap


def main(method: str, source: str, images: str, out: str) -> None:
    database, scratch = Path(shutil.copy(source, out)), Path(out) / "all"
    if method == "global":
        pycolmap.calibrate_view_graph(database)
        models = pycolmap.global_mapping(database, images, scratch, pycolmap.GlobalPipelineOptions(num_threads=1))
    else:
        options = pycolmap.IncrementalPipelineOptions(num_threads=1, extract_colors=False, min_model_size=3)
        models = pycolmap.incremental_mapping(database, images, scratch, options)
    if models:
        (Path(out) / "0").mkdir()
        max(models.values(), key=lambda model: model.num_reg_images()).write(Path(out) / "0")


if __name__ == "__main__":
    main(*sys.argv[1:])
