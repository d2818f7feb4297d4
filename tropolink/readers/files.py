"""Finding the files that a scenario names."""

import glob
from pathlib import Path

from tropolink.errors import InputError


def matching_files(pattern: str) -> list[Path]:
    """The file of that name, or else the files that match it as a wildcard pattern, sorted."""
    path = Path(pattern)
    if path.is_file():
        return [path]
    # Folders that exist are taken literally, even with brackets in their names.
    folder = next(parent for parent in path.absolute().parents if parent.is_dir())
    rest = str(path.absolute().relative_to(folder))
    found = (folder / name for name in glob.glob(rest, root_dir=folder))  # noqa: PTH207
    files = sorted(file for file in found if file.is_file())
    if not files:
        cause = "is a folder, not a file" if path.is_dir() else "matches no file"
        raise InputError(f"{pattern} {cause}; paths are relative to the scenario file")
    return files
