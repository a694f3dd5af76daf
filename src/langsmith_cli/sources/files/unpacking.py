"""Turn a pipe, an archive or UTF-16 text into a plain UTF-8 file, so that a run can be read again by offset."""

import codecs
import errno
import gzip
import itertools
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from langsmith_cli.sources.files.errors import FileError

MAX_UNCHECKED_BYTES = 512 * 1024 * 1024
MAX_COMPRESSION_RATIO = 500
"""Beyond `MAX_UNCHECKED_BYTES`, an archive may grow this many times. Only a decompression bomb grows more."""

_CHUNK_BYTES = 1 << 20
_GZIP_MAGIC = b"\x1f\x8b"
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class ScratchFolder:
    """A private temporary folder, made on first use and removed when this object is collected."""

    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._unpacked: dict[Path, int] = {}
        self._all_packed = self._all_unpacked = 0

    @cached_property
    def _folder(self) -> str:
        folder = tempfile.mkdtemp(prefix="langsmith-fetch-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder

    def new_path(self) -> Path:
        """Return an unused path in the folder."""
        return Path(self._folder, str(next(self._numbers)))

    def check_unpacked_size(self, archive: Path, name: str, unpacked: int) -> None:
        """Record how many bytes an archive unpacks to, and raise `FileError` if that is too many.

        The limit holds for all archives together, so that those inside another cannot multiply it.
        """
        is_inside_another = Path(self._folder) in archive.parents[1:]
        if archive not in self._unpacked and not is_inside_another:
            self._all_packed += archive.stat().st_size
        total = self._all_unpacked - self._unpacked.get(archive, 0) + unpacked
        if total > max(MAX_UNCHECKED_BYTES, self._all_packed * MAX_COMPRESSION_RATIO):
            limit = f"{MAX_UNCHECKED_BYTES:,} bytes, or {MAX_COMPRESSION_RATIO} times its size"
            cause = f"it unpacks to too much: at most {limit}"
            raise FileError(name, None, cause, "If you trust it, unpack it yourself and give the result.")
        self._all_unpacked = total
        self._unpacked[archive] = unpacked

    def save_pipe(self, pipe: BinaryIO) -> Path:
        """Copy a pipe, which can be read only once, to a temporary file and return its path."""
        path = self.new_path()
        with path.open("wb") as copy:
            shutil.copyfileobj(pipe, copy)
        return path


def read_head(path: Path, size: int = 4096) -> bytes:
    """Return the first `size` bytes of a file."""
    with path.open("rb") as file:
        return file.read(size)


def is_zip(path: Path) -> bool:
    """Return whether a file begins with a zip archive's magic bytes."""
    return read_head(path, 4) in _ZIP_MAGIC


def unzip(path: Path, name: str, scratch: ScratchFolder) -> Path:
    """Extract a zip archive into a temporary folder, and return the folder.

    No name in the archive leads out of that folder.
    """
    import zipfile

    folder = scratch.new_path()
    folder.mkdir()
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if "xl/workbook.xml" in archive.namelist():
                raise FileError(name, None, "this is a spreadsheet's own format", "Save the sheet as CSV.")
            # Python cannot stop the other methods at the size that the archive states.
            if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
                raise NotImplementedError
            scratch.check_unpacked_size(path, name, sum(member.file_size for member in members))
            archive.extractall(folder)
    except FileError:
        raise
    except RuntimeError:
        cause = "the zip archive is encrypted, or packed in an unusual way"
        raise FileError(name, None, cause, "Unpack it yourself, and give the folder.") from None
    except Exception as error:  # The decompressors have errors of many kinds.
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise
        raise FileError(name, None, "the zip archive is cut off or damaged", "Copy the file again.") from None
    return folder


def to_plain_text(path: Path, name: str, scratch: ScratchFolder) -> Path:
    """Return the path of the file's contents as uncompressed UTF-8 with line feeds.

    That is the file itself if it needs no conversion, and otherwise a temporary copy.
    """
    head = read_head(path, _CHUNK_BYTES)
    if head.startswith(_GZIP_MAGIC):
        path = _write_temporary(_gunzip(path, name, scratch), scratch)
        head = read_head(path, _CHUNK_BYTES)
    encoding = _detect_encoding(head)
    if encoding == "utf-8" and (b"\n" in head or b"\r" not in head):
        return path
    return _write_temporary(_transcode_to_utf8(path, name, encoding), scratch)


def _write_temporary(chunks: Iterator[bytes], scratch: ScratchFolder) -> Path:
    path = scratch.new_path()
    with path.open("wb") as file:
        file.writelines(chunks)
    return path


def _gunzip(path: Path, name: str, scratch: ScratchFolder) -> Iterator[bytes]:
    unpacked = 0
    try:
        with gzip.open(path) as data:
            while chunk := data.read(_CHUNK_BYTES):
                unpacked += len(chunk)
                scratch.check_unpacked_size(path, name, unpacked)
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError(name, None, "the gzip data is cut off or damaged", "Copy the file again.") from None


def _detect_encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # These files begin with ASCII, so zero bytes give away UTF-16 that has no mark.
    if head[0:3:2] == b"\0\0" and head[1:2] != b"\0":
        return "utf-16-be"
    return "utf-16-le" if head[1:4:2] == b"\0\0" else "utf-8"


def _transcode_to_utf8(path: Path, name: str, encoding: str) -> Iterator[bytes]:
    try:
        errors = "surrogateescape" if encoding == "utf-8" else "strict"
        with path.open(encoding=encoding, errors=errors) as text:
            while chunk := text.read(_CHUNK_BYTES):
                yield chunk.encode(errors="surrogateescape")
    except UnicodeError:
        raise FileError(name, None, "the UTF-16 or UTF-32 text is cut off or damaged", "Save it as UTF-8.") from None
