"""Other people's files, which may not be redistributed: read from COINPRESS_DATA, or downloaded once."""

import os
import queue
import threading
import urllib.request
from http.client import HTTPException
from pathlib import Path

import pooch

from ..errors import UserError
from ..settings.config import CONFIGS, read_yaml

PATIENCE = 8.0
"""Seconds allowed for one file, from looking up the host to the last byte."""

LARGEST_FILE = 2**24


class Unavailable(UserError):
    """Outside files could not be had. The message says how to get them."""


def _download(url: str, target: str, _: object = None) -> None:
    """A socket timeout covers neither a name look-up nor a trickle of bytes, so a thread is timed instead."""
    outcome: queue.SimpleQueue[bytes | Exception] = queue.SimpleQueue()

    def read() -> None:
        try:
            with urllib.request.urlopen(url, timeout=PATIENCE) as response:
                outcome.put(response.read(LARGEST_FILE))
        except (OSError, HTTPException, ValueError) as error:
            outcome.put(error)

    threading.Thread(target=read, daemon=True).start()
    try:
        content = outcome.get(timeout=PATIENCE)
    except queue.Empty:
        raise OSError("timed out") from None
    if isinstance(content, Exception):
        raise OSError(str(content))
    Path(target).write_bytes(content)


def fetch(name: str) -> Path:
    """The folder that holds every file of one collection in `configs/outside.yaml`, checksums verified."""
    collection = read_yaml(CONFIGS / "outside.yaml")[name]
    files, mirror = collection["files"], os.environ.get("COINPRESS_MIRROR")

    def unavailable(cause: str) -> Unavailable:
        return Unavailable(
            f"no {collection['what']} ({cause}): unset COINPRESS_DATA and go online, "
            f"or set it to a folder whose {name}/ is a copy of {collection['page']}"
        )

    if root := os.environ.get("COINPRESS_DATA"):
        folder = Path(root) / name
        for file, checksum in files.items():
            if not (folder / file).is_file():
                raise unavailable(f"{folder / file} is missing")
            if pooch.file_hash(str(folder / file)) != checksum:
                raise unavailable(f"{folder / file} has the wrong checksum")
        return folder
    folder = Path(os.environ.get("COINPRESS_CACHE") or pooch.os_cache("coinpress")) / name
    address = f"{mirror.rstrip('/')}/{name}/" if mirror else collection["address"]
    cache = pooch.create(folder, address, registry=files)
    pooch.get_logger().setLevel("WARNING")
    for file in files:
        try:
            cache.fetch(file, downloader=_download)
        except ValueError:
            raise unavailable(f"the download of {file} has the wrong checksum") from None
        except OSError as error:
            raise unavailable(f"the download failed: {error}") from None
    return folder
