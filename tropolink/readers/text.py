"""A user's file as bytes or text: unpacked, decoded and held to the size limits."""

import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from tropolink.errors import InputError, warn
from tropolink.limits import MAX_LINES, MAX_SEARCHED_BYTES, MAX_TEXT_BYTES, MIB, size_text

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# As XML, HTML and a scenario's own `files.encoding` declare it.
_DECLARED = re.compile(rb"""(?:encoding|charset) {0,9}= {0,9}["']?([\w-]{2,20})""", re.IGNORECASE)
_STRAY_AS_CP1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_BROKEN_ARCHIVE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


def read_text(
    path: str | Path, encoding: str | None = None, *, max_bytes: int = MAX_TEXT_BYTES
) -> str:
    """The text of a plain, gzip or zip file, with "\\n" for every line end.

    `encoding` is used only if the file is not Unicode, since one setting serves many files.
    """
    return decode_text(read_bytes(path, max_bytes=max_bytes), path, encoding)


def read_bytes(path: str | Path, *, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    """The content of a plain file, of a gzip file, or of the one file in a zip."""
    path = Path(path)
    # Count before keeping anything, so that a refusal costs no memory.
    size = sum(map(len, _chunks(path, max_bytes)))
    with _opened(path, max_bytes) as stream:
        return stream.read(size)


def head_and_lines_with(path: str | Path, word: bytes) -> bytes | None:
    """A long file's first mebibyte and its later lines that hold `word`, in little memory.

    None if the file is short, or does not hold the word.
    """
    chunks = _chunks(Path(path), MAX_SEARCHED_BYTES)
    kept = bytearray(next(chunks, b""))
    is_long = False
    for chunk in chunks:
        is_long = True
        if word in chunk:
            kept += b"".join(line for line in chunk.splitlines(keepends=True) if word in line)
        if len(kept) > MAX_TEXT_BYTES:
            return None
    return bytes(kept) if is_long and word in kept else None


def decode_text(content: bytes, path: str | Path, encoding: str | None = None) -> str:
    """`content` as text, with "\\n" for every line end. `path` is for messages."""
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_LINES:
        raise InputError(f"{path} has over {MAX_LINES:,} lines, the limit; keep the part you need")
    text = _decode(content, path, encoding)
    # Loggers pad with NUL, DOS ends with Ctrl-Z, and joined files keep their byte-order marks.
    for unwanted in "\x00\x1a\ufeff":
        text = text.replace(unwanted, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, without holding a second copy of the text."""
    for number, match in enumerate(re.finditer(r"^.*", text, re.MULTILINE), start=1):
        yield number, match.group()


def quoted(text: str) -> str:
    """A user's text, cut short and escaped for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def check_encoding(name: str) -> None:
    """Refuse a name that is not a text encoding."""
    try:
        known = b"az09.,\\n".decode(name) == "az09.,\\n" or "16" in name or "32" in name
    except (LookupError, ValueError):
        known = False
    if not known:
        raise InputError(f'{quoted(name)} is not a code page; write one like "cp1252" or "gbk"')


def _too_large(path: Path, verb: str, max_bytes: int) -> InputError:
    return InputError(
        f"{path} {verb} over {size_text(max_bytes)}, the limit for such a file; "
        "keep the part you need"
    )


def _chunks(path: Path, max_bytes: int) -> Iterator[bytes]:
    """The unpacked content, in pieces that end with a line."""
    size = 0
    with _opened(path, max_bytes) as stream:
        while chunk := stream.read(MIB) + stream.readline(MIB):
            size += len(chunk)
            if size > max_bytes:
                raise _too_large(path, "unpacks to", max_bytes)
            yield chunk


@contextmanager
def _opened(path: Path, max_bytes: int) -> Iterator[IO[bytes] | gzip.GzipFile]:
    """The unpacked content as a stream. Whatever goes wrong in reading it is bad input."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device; name a file")
        if path.stat().st_size > max_bytes:
            raise _too_large(path, "is", max_bytes)
        with _open_unpacked(path) as stream:
            yield stream
    except InputError:
        raise
    except (*_BROKEN_ARCHIVE, RuntimeError, ValueError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}); fetch or pack it again") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}") from None


@contextmanager
def _open_unpacked(path: Path) -> Iterator[IO[bytes] | gzip.GzipFile]:
    with path.open("rb") as file:
        magic = file.read(4)
        file.seek(0)
        if magic.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=file) as unpacked:
                yield unpacked
        elif magic == b"PK\x03\x04":
            with zipfile.ZipFile(file) as archive, archive.open(_member(archive, path)) as member:
                yield member
        else:
            yield file


def _member(archive: zipfile.ZipFile, path: Path) -> zipfile.ZipInfo:
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise InputError(f"{path} is a spreadsheet or other office file; save it as CSV")
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/") and not Path(member.filename).name.startswith(".")
    ]
    if len(members) != 1:
        raise InputError(f"{path} holds {len(members)} files, not one; unpack it and name them")
    # Python unpacks the other methods without a bound on memory.
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{path} is packed by an unusual method; unpack it and name the file")
    return members[0]


def _wide_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as a NUL in every other byte.
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in letters:
            return name
    return None


def _declared_encoding(content: bytes) -> str | None:
    match = _DECLARED.search(content)
    if not match or match[1].lower().startswith(b"utf"):
        return None
    try:
        check_encoding(match[1].decode())
    except InputError:
        return None
    return match[1].decode()


def _decode(content: bytes, path: str | Path, encoding: str | None) -> str:
    if wide := _wide_encoding(content):
        return _decode_as(content, path, wide)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    head = content[:4096].strip(b"\x00").decode("latin-1")
    if len(_CONTROL.findall(head)) > 0.05 * len(head):
        raise InputError(f"{path} is not a text file; export it as text or CSV")
    if encoding := _declared_encoding(content) or encoding:
        return _decode_as(content, path, encoding)
    warn(
        f"{path}, line {line}: not UTF-8, so read as Western European (cp1252). "
        'If that is the wrong code page, set files.encoding, such as "cp1251"'
    )
    return content.decode("utf-8", "surrogateescape").translate(_STRAY_AS_CP1252)


def _decode_as(content: bytes, path: str | Path, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except (ValueError, LookupError):
        raise InputError(
            f"{path} is not valid {encoding} text; save it as UTF-8, or correct files.encoding"
        ) from None
