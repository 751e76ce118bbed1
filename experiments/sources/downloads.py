"""Other people's files, which may not be redistributed: read from COINPRESS_DATA, or downloaded once."""

import os
import queue
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Collection
from http.client import HTTPException
from pathlib import Path
from typing import Any

import pooch
from tqdm import tqdm

from ..errors import OutsideFailure, UserError
from ..settings.config import CONFIGS, read_yaml

PATIENCE = 8.0
"""Seconds allowed without any progress, from looking up the host to the last byte."""

PAUSES = (0.5, 2.0)
"""Seconds before each further attempt."""

LARGEST_FILE = 2**24


class Unavailable(UserError):
    """Outside files could not be had. The message says how to get them."""


def _read(url: str, arrived: "queue.SimpleQueue[int | bytes | Exception]") -> None:
    """Puts the stated size, then each piece, and an empty one at the end."""
    try:
        with urllib.request.urlopen(url, timeout=PATIENCE) as response:
            arrived.put(int(response.headers.get("Content-Length") or 0))
            size = 0
            while size <= LARGEST_FILE and (piece := response.read1(2**16)):
                arrived.put(piece)
                size += len(piece)
            arrived.put(b"")
    except (OSError, HTTPException, ValueError) as error:
        arrived.put(error)


def _download(url: str, target: str, _: object = None) -> None:
    """A socket timeout does not cover the name look-up, so a thread is timed instead."""
    arrived: queue.SimpleQueue[int | bytes | Exception] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(url, arrived), daemon=True).start()
    content = bytearray()
    with tqdm(desc=url.rpartition("/")[2], unit="B", unit_scale=True, delay=1, leave=False) as bar:
        while True:
            try:
                piece = arrived.get(timeout=PATIENCE)
            except queue.Empty:
                raise TimeoutError("timed out") from None
            if isinstance(piece, Exception):
                raise piece if isinstance(piece, OSError) else ConnectionResetError(str(piece))
            if isinstance(piece, int):
                bar.total = piece or None
            elif not piece:
                break
            else:
                content += piece
                bar.update(len(piece))
        if len(content) < (bar.total or 0):
            raise ConnectionResetError("the connection was cut")
    Path(target).write_bytes(content)


def _may_pass(error: Exception) -> bool:
    """Whether another attempt could succeed. A wrong checksum may be a cut that the server did not show."""
    if isinstance(error, urllib.error.HTTPError):
        return error.code >= 500 or error.code in (408, 429)
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    return isinstance(cause, TimeoutError | ConnectionResetError | ConnectionAbortedError | ValueError)


def collection(name: str) -> dict[str, Any]:
    return read_yaml(CONFIGS / "outside.yaml")[name]


def fetch(name: str, only: Collection[str] | None = None) -> Path:
    """The folder that holds a collection of `configs/outside.yaml`, or `only` some files, checksums
    verified."""
    listed, mirror = collection(name), os.environ.get("COINPRESS_MIRROR")
    files = {file: checksum for file, checksum in listed["files"].items() if only is None or file in only}

    def unavailable(cause: str) -> Unavailable:
        return Unavailable(
            f"no {listed['what']} ({cause}): unset COINPRESS_DATA and go online, "
            f"or set it to a folder whose {name}/ is a copy of {listed['page']}"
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
    address = f"{mirror.rstrip('/')}/{name}/" if mirror else listed["address"]
    cache = pooch.create(folder, address, registry=files)
    pooch.get_logger().setLevel("WARNING")
    for file in files:
        for pause in (*PAUSES, None):
            try:
                cache.fetch(file, downloader=_download)
                break
            except (OSError, ValueError) as error:
                if pause is not None and _may_pass(error):
                    time.sleep(pause)
                    continue
                wrong = isinstance(error, ValueError)
                failure = unavailable(
                    f"the download of {file} has the wrong checksum"
                    if wrong
                    else f"the download failed: {error}"
                )
                failure.status = OutsideFailure.status
                raise failure from None
    return folder
