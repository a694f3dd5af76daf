"""Write files atomically, and refuse to overwrite files that are being read or that this tool did not write."""

import os
import re
import shutil
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from langsmith_cli.errors import InputError
from langsmith_cli.text.jsonio import Json, dumps

_DESCRIPTOR_PATH = r"/(?:dev|proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d{1,9})"
_MAX_LINKS = 40
# The highest level takes several times as long, for a file that is hardly smaller.
_GZIP_LEVEL = 6


def encode_utf8(text: str) -> bytes:
    """Encode text as UTF-8, with lone surrogates written as backslash escapes."""
    return text.encode("utf-8", "backslashreplace")


def file_identity(status: os.stat_result) -> tuple[int, int]:
    """Return the device and inode, which are the same for every path and link to one file."""
    return status.st_dev, status.st_ino


def _real_path(path: Path) -> Path:
    """Return the file that is really written, even if the path leads through a link or a missing folder."""
    return Path(os.path.realpath(path))


def require_not_input(paths: Iterable[Path], files_read: Collection[tuple[int, int]]) -> None:
    """Raise `InputError` if any of the paths is one of `files_read`, which holds file identities."""
    for path in paths if files_read else ():
        with suppress(OSError):
            target = _real_path(path)
            if target.is_file() and file_identity(target.stat()) in files_read:
                raise InputError(
                    f"{path} is being read, and would be written over.", "Nothing was changed. Choose another place."
                )


def require_ours_or_absent(path: Path, is_ours: Callable[[bytes], bool]) -> None:
    """Raise `InputError` if something is at `path`, unless it is a file whose content passes `is_ours`.

    In an output folder, only a file that this tool wrote is replaced.
    """
    target = _real_path(path)
    if (path.is_symlink() or target.exists()) and not (target.is_file() and is_ours(target.read_bytes())):
        raise _not_ours_error(path)


def require_folder_or_absent(path: Path) -> None:
    """Raise `InputError` if something other than a folder is at `path`."""
    if os.path.lexists(path) and not path.is_dir():
        raise _not_ours_error(path)


def _not_ours_error(path: Path) -> InputError:
    hint = "Nothing was changed. Choose another folder."
    return InputError(f"{path} is there already, and langsmith-fetch did not write it.", hint)


def write_atomic(
    path: Path, pieces: Iterable[str], *, private: bool = False, only_new: bool = False, compress: bool = False
) -> None:
    """Write text to a file, whole or not at all, and create its folder if needed. A stream is written as a stream.

    The earlier file stays as it is until the new one is complete. With `private`, only the owner may read it.
    With `only_new`, a file that exists raises `FileExistsError`. With `compress`, a path that ends in `.gz` gets gzip.
    """
    as_gzip = compress and path.suffix.lower() == ".gz"
    if stream := _open_stream(path):
        with stream:
            _write_pieces(stream, pieces, as_gzip)
        return
    target = _real_path(path)
    temp_file = target.with_name(f".{os.urandom(6).hex()}.tmp")
    try:
        target.parent.mkdir(mode=0o700 if private else 0o777, parents=True, exist_ok=True)
        temp_file.touch(mode=0o600 if private else 0o666, exist_ok=False)
        if not private and target.exists():
            shutil.copymode(target, temp_file)
        with temp_file.open("wb") as file:
            _write_pieces(file, pieces, as_gzip)
        if only_new:
            _link_exclusive(temp_file, target)
        else:
            os.replace(temp_file, target)
    except OSError as error:
        # Name the user's file in the message, and not the temporary one.
        if error.errno and error.filename in (None, str(temp_file)):
            error.filename = str(path)
            error.filename2 = None
        raise
    finally:
        with suppress(OSError):
            temp_file.unlink()


def _open_stream(path: Path) -> BinaryIO | None:
    """Open a path that names a descriptor, a device or a pipe, none of which can be replaced. Else return None."""
    if descriptor := _match_descriptor(path):
        path.stat()  # This names the path if the descriptor is not open.
        if descriptor["process"] in (None, str(os.getpid())):
            # Opening it anew would lose the position that the shell and our other output share.
            return open(int(descriptor["number"]), "wb", closefd=False)
        return path.open("ab")
    return path.open("wb") if path.exists() and not path.is_file() else None


def _match_descriptor(path: Path) -> re.Match[str] | None:
    """Follow links one at a time until one names a descriptor, as /dev/stdout does. The next would name its file."""
    for _ in range(_MAX_LINKS):
        path = _real_path(path.parent) / path.name
        if match := re.fullmatch(_DESCRIPTOR_PATH, str(path)):
            return match
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _write_pieces(file: BinaryIO, pieces: Iterable[str], as_gzip: bool) -> None:
    if not as_gzip:
        file.writelines(map(encode_utf8, pieces))
        return
    import zlib

    # Unlike a `GzipFile`, this writes no ending after a failure, so a stream that was cut does not pass for whole.
    compressor = zlib.compressobj(_GZIP_LEVEL, wbits=16 + zlib.MAX_WBITS)
    file.writelines(compressor.compress(encode_utf8(piece)) for piece in pieces)
    file.write(compressor.flush())


def write_json(path: Path, value: Json) -> None:
    """Write a value to a file as indented JSON, atomically."""
    write_atomic(path, [dumps(value, indent=True), "\n"])


def _link_exclusive(temp_file: Path, target: Path) -> None:
    """Put the temporary file at `target`, or raise `FileExistsError` if something is there."""
    try:
        os.link(temp_file, target)
    except OSError:
        if target.exists():
            raise FileExistsError(str(target)) from None
        os.replace(temp_file, target)  # This file system has no hard links.
