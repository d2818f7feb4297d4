"""Where an export goes, without harm to what is there."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tropolink.errors import InputError
from tropolink.limits import size_text
from tropolink.results.folder import OWN_FILES
from tropolink.results.room import free_disk_bytes
from tropolink.results.staging import staged


@dataclass(frozen=True)
class Exported:
    """What an export wrote."""

    files: list[Path]
    record: dict[str, Any]
    """What was chosen and what was taken out, as in the export's own metadata."""
    advice: str = ""
    """What the other tool must be told."""


@dataclass(frozen=True)
class Target:
    """Where an export is to go."""

    path: Path
    force: bool
    result_folder: Path | None
    inputs: Sequence[Path] = ()

    def __post_init__(self) -> None:
        if self.path.name in ("", ".."):
            raise InputError(f"{self.path} is a folder; name a file")

    def beside(self, ending: str) -> Path:
        return self.path.with_name(self.path.name + ending)

    @contextmanager
    def writing(self, files: Sequence[Path], size_bytes: float) -> Iterator[list[Path]]:
        """Give a temporary path for each file, and rename them all if the block ends well."""
        for file in files:
            self._require_free(file)
        folder = self.path.absolute().parent
        missing = [place for place in (folder, *folder.parents) if not os.path.lexists(place)]
        nearest = missing[-1].parent if missing else folder
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest} is not a folder that can be written to; choose another")
        if size_bytes > (free := free_disk_bytes(nearest)):
            raise InputError(
                f"{self.path} needs about {size_text(size_bytes)} and only "
                f"{size_text(free)} is free there; choose a shorter span or another disk"
            )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with staged(files) as parts:
                yield parts
        finally:
            for place in missing:
                with suppress(OSError):
                    place.rmdir()

    def _require_free(self, file: Path) -> None:
        own = [self.result_folder / name for name in OWN_FILES] if self.result_folder else []
        if file.resolve() in [path.resolve() for path in (*own, *self.inputs)]:
            raise InputError(f"{file} is an input, and would be overwritten; choose another name")
        if file.is_dir() or (file.exists() and not file.is_file()):
            raise InputError(f"{file} is a folder or a device; name a file")
        if os.path.lexists(file) and not self.force:
            raise InputError(
                f"{file} exists; choose another name, or replace it with --force "
                "(force=True in Python)"
            )


def write_json(path: Path, content: dict[str, Any]) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        json.dump(content, file, indent=2, allow_nan=False)
        file.write("\n")
