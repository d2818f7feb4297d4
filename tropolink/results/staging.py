"""Files that appear whole or not at all."""

import io
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from tropolink.interrupts import uninterrupted


@contextmanager
def staged(files: Sequence[Path]) -> Iterator[list[Path]]:
    """A temporary path beside each file. They take the files' places if the block ends well."""
    parts = [file.with_name(f".tropolink-{uuid.uuid4().hex}.part") for file in files]
    try:
        yield parts
        with uninterrupted():
            for part, file in zip(parts, files, strict=True):
                part.replace(file)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {files[0]}: {error.strerror or error}") from error
    finally:
        for part in parts:
            with suppress(OSError):
                part.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[io.TextIOWrapper]:
    """The same for one text file, opened."""
    with (
        staged([path]) as (part,),
        part.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        yield file
