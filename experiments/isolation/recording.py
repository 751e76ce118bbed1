"""Record the files, folders, programs and environment variables that a user's code uses while it runs.

Python announces most of them as audit events (PEP 578). It cannot see what compiled code or another program
opens, so `coinpress.depends_on` raises an event of its own.
"""

import contextlib
import dis
import functools
import json
import os
import shlex
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from coinpress.naming import EVENT

from ..errors import is_pythons, is_users, is_users_code
from . import stamps, worker
from .stamps import Uses

SYSTEM = ("/dev/", "/proc/", "/sys/")
WRITING = os.O_WRONLY | os.O_TRUNC | os.O_EXCL

CLOCK_TICK = 0.01
"""In seconds: a file's times may lag behind the clock by this much."""

UNSTEADY = "unsteady"
"""The stamp of something that changed between two uses. It matches no later one."""


class Record:
    """All that one plug-in has used in this worker.

    It is never cleared, as what was read once may be kept in memory. A process that the plug-in starts in a
    pool has a copy, and passes on what it uses through the file `_journal`.
    """

    def __init__(self) -> None:
        self._uses: Uses = {}
        self._environment = dict(os.environ)
        self._owner = os.getpid()
        self._journal = os.path.join(tempfile.gettempdir(), f"coinpress-{os.urandom(12).hex()}")
        self.modules: set[str] = set()
        self.programs: set[str] = set()
        self.names_its_files = self.starts_processes = False
        self.begin_call()

    def begin_call(self) -> None:
        self._call_began = time.time()
        self._arguments: set[str] = set()

    def note(self, use: str, stamp: str = "") -> None:
        before = self._uses.get(use)
        self._uses[use] = stamp if before in (None, stamp) else UNSTEADY
        if os.getpid() != self._owner and before != self._uses[use]:
            with unrecorded(), open(self._journal, "a", encoding="utf-8") as journal:
                print(json.dumps([use, stamp]), file=journal)

    def uses(self) -> Uses:
        with contextlib.suppress(FileNotFoundError):
            with open(self._journal, encoding="utf-8") as journal:
                for line in journal:
                    self.note(*json.loads(line))
            os.unlink(self._journal)
        return dict(self._uses)

    def _is_scratch(self, path: str) -> bool:
        """Whether it was written during this very call. Then it is no input."""
        try:
            return self._call_began - CLOCK_TICK <= os.stat(path).st_ctime <= time.time()
        except OSError:
            return False

    def _input(self, path: Any) -> str | None:
        """The absolute path, if it is the user's. A module's file is stamped when it is loaded."""
        if not isinstance(path, str | bytes | os.PathLike):
            return None
        path = os.path.abspath(os.fsdecode(path))
        return path if is_users(path) and not path.startswith(SYSTEM) and path not in self.modules else None

    def opened(self, name: Any, mode: Any = None, flags: int = 0) -> None:
        if (path := self._input(name)) is None or os.path.isdir(path):
            return
        if flags & WRITING:
            if self._uses.get(f"file:{path}") == stamps.ABSENT:  # the code makes what it did not find
                del self._uses[f"file:{path}"]
        elif not self._is_scratch(path):
            self.note(f"file:{path}", stamps.of_file(path))
        elif path in self._arguments:  # it was a program's output, left over from an earlier call
            self._uses.pop(f"file:{path}", None)

    def listed(self, name: Any) -> None:
        """Only the user's own listings count. Imports and libraries list folders for other ends."""
        if _caller_is_users() and (path := self._input(name or os.curdir)) and not self._is_scratch(path):
            self.note(f"listing:{path}", stamps.of_listing(path))

    def named(self, name: str) -> None:
        self.names_its_files = True
        if f"folder:{(path := os.path.abspath(name))}" not in self._uses:
            self.note(f"folder:{path}", stamps.of_tree(path))

    def read_variable(self, name: str) -> None:
        self.note(f"variable:{name}", stamps.of_variable(name, self._environment))

    def forked(self) -> None:
        self.starts_processes = True
        worker.has_children()

    def started(self, command: Any, folder: Any = None) -> None:
        """Every word of the command counts if it names a program or a file. `cd` may change the folder."""
        self.forked()
        words = _words([command] if isinstance(command, str | bytes | os.PathLike) else command)
        if _caller_is_users():
            self.programs.update(words[:1])
        start = os.fsdecode(folder or os.curdir)
        folders = [start, *filter(os.path.isdir, (os.path.join(start, word) for word in words))]
        for word in words:
            paths = [os.path.join(each, word) for each in folders]
            if os.sep not in word and (program := shutil.which(word)):
                if program == shutil.which(word, path=self._environment.get("PATH")):
                    self.note(f"program:{word}")
                else:
                    paths.append(program)
            for path in map(os.path.abspath, filter(os.path.isfile, paths)):
                if f"file:{path}" not in self._uses:
                    self._arguments.add(path)
                self.opened(path)


def _words(arguments: Any) -> list[str]:
    """Each argument, and its parts if it is a line for a shell or has the form `--key=value`."""
    words: list[str] = []
    for argument in map(os.fsdecode, arguments):
        lexer = shlex.shlex(argument, posix=True, punctuation_chars="();<>|&=")
        lexer.whitespace_split = True
        with contextlib.suppress(ValueError):
            words += list(lexer)
        words.append(argument)
    return list(dict.fromkeys(word for word in words if word and word.isprintable()))


def _caller_is_users() -> bool:
    """Whether the user's code raised this event, itself or through the standard library."""
    frame: FrameType | None = sys._getframe()
    while frame is not None and (
        frame.f_code.co_filename == __file__ or is_pythons(frame.f_code.co_filename)
    ):
        if "importlib" in frame.f_code.co_filename:
            return False
        frame = frame.f_back
    return frame is not None and is_users_code(frame.f_code.co_filename)


_HANDLERS: dict[str, Callable[[Record, tuple[Any, ...]], None]] = {
    "open": lambda record, given: record.opened(*given),
    "sqlite3.connect": lambda record, given: record.opened(given[0]),
    "ctypes.dlopen": lambda record, given: record.opened(given[0] if os.sep in str(given[0]) else None),
    "os.listdir": lambda record, given: record.listed(given[0]),
    "os.scandir": lambda record, given: record.listed(given[0]),
    "os.fork": lambda record, given: record.forked(),
    "os.system": lambda record, given: record.started(given[0]),
    "os.exec": lambda record, given: record.started(given[1]),
    "os.posix_spawn": lambda record, given: record.started(given[1]),
    "subprocess.Popen": lambda record, given: record.started(given[1], given[2]),
    EVENT: lambda record, given: record.named(given[0]),
}

_active: list[Record] = []
_thread = threading.local()


@contextlib.contextmanager
def unrecorded() -> Iterator[None]:
    """For the files that recording itself opens."""
    before, _thread.busy = getattr(_thread, "busy", False), True
    try:
        yield
    finally:
        _thread.busy = before


def _on_event(event: str, given: tuple[Any, ...]) -> None:
    if event in _HANDLERS and _active and not getattr(_thread, "busy", False):
        with unrecorded():
            _HANDLERS[event](_active[0], given)


def _asks_for_one(frame: FrameType) -> bool:
    """Whether the user's code reads one variable by name, and is not copying them all for a program."""
    by_name = dis.opname[frame.f_code.co_code[frame.f_lasti]] in ("BINARY_SUBSCR", "BINARY_OP")
    while frame.f_code.co_name in ("get", "getenv", "__contains__") and is_pythons(frame.f_code.co_filename):
        by_name, frame = True, frame.f_back or frame
    return by_name and is_users_code(frame.f_code.co_filename)


@functools.cache
def _listen() -> None:
    """Python cannot take an audit hook off again. Reading a variable raises no event, so it is wrapped."""
    sys.addaudithook(_on_event)
    look_up = type(os.environ).__getitem__

    def recorded(self: Any, name: Any) -> Any:
        if _active and isinstance(name, str) and _asks_for_one(sys._getframe(1)):
            _active[0].read_variable(name)
        return look_up(self, name)

    type(os.environ).__getitem__ = recorded  # type: ignore[method-assign]


def into(record: Record | None) -> None:
    """Record there from now on, or nowhere."""
    _listen()
    _active[:] = [record] if record else []
