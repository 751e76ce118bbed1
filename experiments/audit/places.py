"""Where in a method's source something happens."""

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from coinpress.forwarding import ROOT

from ..errors import is_users

_PASSED_OVER = tuple(
    str(folder) for folder in (ROOT / "experiments", ROOT / "coinpress", Path(np.__file__).parent)
)


@functools.cache
def users_file(file: str) -> bool:
    """Code that was typed at a prompt or passed as text has a name in angle brackets."""
    return is_users(file) or (file.startswith("<") and not file.startswith("<frozen"))


def _spelt(frame: FrameType) -> str:
    return f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"


def place() -> str:
    """The innermost line of the user's own code that is running, or else of an installed method."""
    frame, other = sys._getframe(1).f_back, None
    while frame is not None:
        file = frame.f_code.co_filename
        if frame.f_code.co_name == "call" and file.startswith(_PASSED_OVER):
            break
        if users_file(file):
            return _spelt(frame)
        other = other or (None if file.startswith(_PASSED_OVER) else frame)
        frame = frame.f_back
    return _spelt(other) if other else "the library"


def last_return(call: Callable[[], Any]) -> str:
    """The line from which the method returns."""
    found, before = [""], sys.getprofile()

    def note(frame: FrameType, event: str, _: object) -> None:
        caller = frame.f_back
        if (
            event == "return"
            and caller
            and caller.f_code.co_name == "call"
            and caller.f_code.co_filename.startswith(_PASSED_OVER)
        ):
            file = frame.f_code.co_filename
            if users_file(file) or file.startswith(str(ROOT / "baselines")):
                found[0] = _spelt(frame)

    sys.setprofile(note)
    try:
        call()
    finally:
        sys.setprofile(before)
    return found[0]
