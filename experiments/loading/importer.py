"""Import a user's method from the source that was hashed, on any worker, whatever its disk holds."""

import functools
import importlib
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from coinpress import forwarding

from .dependencies import Code


class _Importer(MetaPathFinder, Loader):
    """Serves one plug-in's modules. Activating another swaps them out, so helpers may share a name."""

    def __init__(self, code: Code) -> None:
        self.sources = code.portable
        self.loaded: dict[str, ModuleType] = {}
        self.hidden: dict[str, ModuleType] = {}

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if (module := self.sources.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=module.path or None, loader_state=forwarding.PLUG_IN)
        spec.submodule_search_locations = None if module.folders is None else list(module.folders)
        if name in forwarding.FOLDERS:  # as a package, it leads on to our modules where it lacks them
            spec.submodule_search_locations = list(module.folders or ())
        spec.has_location = bool(module.path)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        entry = self.sources[module.__name__]
        exec(compile(entry.source or b"", entry.path, "exec", dont_inherit=True), module.__dict__)

    def _take(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}

    def activate(self) -> None:
        self.hidden = self._take()
        sys.modules.update(self.loaded)
        sys.meta_path.insert(0, self)

    def deactivate(self) -> None:
        sys.meta_path.remove(self)
        self.loaded = self._take()
        sys.modules.update(self.hidden)


_importers: dict[str, _Importer] = {}
_active: list[_Importer] = []
_lock = threading.RLock()
_installed = functools.cache(forwarding.load)


def activate(code: Code) -> None:
    with _lock:
        if code.fingerprint not in _importers:
            _importers[code.fingerprint] = _Importer(code)
        if _active != [importer := _importers[code.fingerprint]]:
            if _active:
                _active.pop().deactivate()
            importer.activate()
            _active.append(importer)


@dataclass(frozen=True)
class Function:
    """A picklable reference to `module.attribute`."""

    module: str
    attribute: str
    code: Code

    def load(self) -> Callable[..., Any]:
        """Call this right before using the function: the helpers it imports late are served from then on."""
        if not self.code.portable:
            return getattr(_installed(self.module), self.attribute)
        with _lock:
            activate(self.code)
            return getattr(importlib.import_module(self.module), self.attribute)
