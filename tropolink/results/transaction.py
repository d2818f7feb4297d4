"""Changes to an HDF5 file that take effect together or not at all."""

import io
import os
from pathlib import Path
from typing import Any


class StagedFile(io.RawIOBase):
    """An HDF5 file whose old bytes stay as they are until `commit`.

    HDF5 cannot recover from a failed write, and a file that it had open when the process died may
    not open again. Through this class it sees neither: new bytes go straight to the end of the
    file, where nothing points to them yet, and changes to old bytes wait in memory.
    """

    def __init__(self, path: Path) -> None:
        self._file = path.open("r+b", buffering=0)
        self._old_size = self._size = self._file.seek(0, os.SEEK_END)
        self._position = 0
        self._held: list[tuple[int, bytes]] = []
        self._failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        start, end = self._position, self._position + len(view)
        self._file.seek(start)
        view[:] = self._file.read(len(view)).ljust(len(view), b"\0")
        for offset, data in self._held:
            first, last = max(start, offset), min(end, offset + len(data))
            if first < last:
                view[first - start : last - start] = data[first - offset : last - offset]
        self._position = end
        return len(view)

    def write(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        if self._position >= self._old_size and self._failure is None:
            try:
                self._write_at(self._position, view)
            except OSError as failure:
                self._failure = failure
        if self._position < self._old_size or self._failure is not None:
            self._held.append((self._position, bytes(view)))
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        return self._size

    def commit(self) -> None:
        """Make the changes, or raise the error that a write met and leave the file as it was."""
        if self._failure is not None:
            self._file.truncate(self._old_size)
            raise self._failure
        self._file.truncate(self._size)
        for offset, data in sorted(self._held, key=_safe_order):
            self._write_at(offset, memoryview(data))

    def close(self) -> None:
        self._file.close()
        super().close()

    def _write_at(self, offset: int, data: memoryview) -> None:
        self._file.seek(offset)
        while data:
            data = data[self._file.write(data) :]


def _safe_order(write: tuple[int, bytes]) -> int:
    """An order in which the file is sound after each write (HDF5 File Format Specification).

    The superblock states the new size, on which new pointers rely. The index of chunks follows from
    its root down, so a node that splits never hides a chunk. Taps and the datasets' new lengths
    come last, in HDF5's own order.
    """
    offset, data = write
    if offset == 0:
        return -1000
    return -1 - data[5] if data.startswith(b"TREE") else 0
