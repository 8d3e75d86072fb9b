"""The files that a study names, which no output may replace."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from pricemaker.io.grids.keys import NetworkKeys
from pricemaker.io.grids.read import read_network
from pricemaker.io.study.document import file_names, from_python
from pricemaker.io.study.read import Recipe
from pricemaker.io.text import files_matching
from pricemaker.model.errors import InputError
from pricemaker.model.study import Study


def input_files(study: Study, vary: Mapping[str, object] | None = None) -> Iterator[Path]:
    """Read or not: of the study, its changes, its stress cases, and a sweep's values `vary`."""
    if not isinstance(recipe := study.origin, Recipe):
        yield from study.sources
        return
    yield from (recipe.working_folder / source for source in study.sources)
    folder = recipe.working_folder / recipe.folder
    for name in file_names(recipe.document) | file_names(from_python(vary or {})):
        with suppress(OSError, ValueError):  # a name that is not read may be no path at all
            yield folder / name
            if (folder / name).is_dir():
                yield from _files_of_grid(folder / name)
            elif "*" in name:
                yield from (folder / file for file in files_matching(folder, name))


def _files_of_grid(folder: Path) -> Iterator[Path]:
    yield from folder.glob("*.csv")
    if not (folder / "buses.csv").exists():  # PyPSA's are all there; RTS-GMLC points to others
        with suppress(InputError):
            yield from read_network(NetworkKeys(file="."), folder).sources
