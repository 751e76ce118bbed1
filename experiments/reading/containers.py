"""A table that is compressed, or comes through a pipe. It is unpacked in memory, never to a file."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from ..errors import UserError
from . import options

CHUNK = 2**22
STREAMS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY&": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}


def _refuse() -> UserError:
    return UserError(f"it holds more than {options.MOST_BYTES / 1e9:g} GB, which is the limit")


def from_pipe(file: IO[bytes]) -> IO[bytes]:
    content = io.BytesIO()
    while chunk := file.read(CHUNK):
        if content.write(chunk) and content.tell() > options.MOST_BYTES:
            raise _refuse()
    content.seek(0)
    return content


def _only_member(file: IO[bytes]) -> Callable[[Any], Any] | None:
    """None for a workbook, which is a zip archive too."""
    archive = zipfile.ZipFile(file)
    if "[Content_Types].xml" in archive.namelist():
        return None
    members = [
        each for each in archive.infolist() if not (each.is_dir() or each.filename.startswith("__MACOSX"))
    ]
    if len(members) != 1:
        raise UserError(f"it is an archive of {len(members)} files: unpack it, and name the table")
    options.check_size(size=members[0].file_size)
    return lambda _: archive.open(members[0])


def unpacked(file: IO[bytes]) -> IO[bytes]:
    """The file itself unless it is compressed. Its size is counted first, without keeping any of it."""
    start = file.read(8)
    start = b"BZh9" + start[4:] if start[:3] == b"BZh" else start
    try:
        opener = (
            _only_member(file)
            if start[:4] == b"PK\x03\x04"
            else next((each for magic, each in STREAMS.items() if start.startswith(magic)), None)
        )
        file.seek(0)
        if opener is None:
            return file
        stream, size = opener(file), 0
        while chunk := stream.read(CHUNK):
            if (size := size + len(chunk)) > options.MOST_BYTES:
                raise _refuse()
        file.seek(0)
        return io.BytesIO(opener(file).read())
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise UserError(f"it is compressed, but damaged, encrypted or cut short ({error})") from None
