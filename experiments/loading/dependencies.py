"""The source that a method depends on: hashed for the cache, and carried to workers that lack it.

Imports are followed statically, those inside functions too. Large installed libraries count by version.
"""

import ast
import functools
import hashlib
import itertools
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, resolve_name
from pathlib import Path

from coinpress import forwarding
from coinpress.forwarding import FOLDERS, PLUG_IN, ROOT

from ..settings.seeds import digest

OURS = ("coinpress", *FOLDERS)
NUMERICAL = ("numpy", "scipy")
"""Of the libraries that our own modules import, only these bear on a trial's numbers."""

TAKEN = frozenset((*OURS, *sys.stdlib_module_names))
LARGE_PACKAGE = 60
"""An installed package with more Python files than this is a library, not somebody's helper."""

DATA_SUFFIXES = (".json", ".yaml", ".yml", ".toml", ".npy", ".npz", ".csv", ".parquet")
"""A file of these kinds that a module names, and that lies beside it or in the working folder, counts
 as part of the module."""


@dataclass(frozen=True)
class Module:
    """`source` is None for a folder without an `__init__.py`."""

    path: str
    source: bytes | None
    folders: tuple[str, ...] | None


@dataclass(frozen=True)
class Code:
    fingerprint: str
    portable: dict[str, Module]
    """The modules that a worker cannot be expected to have."""


def locate(name: str, folders: Sequence[str]) -> ModuleSpec | None:
    """Find a module without running it. `folders` are searched after everything that is installed.

    `baselines` and `experiments` mean the user's own here. Ours are found as parts of `coinpress`.
    """
    parent, _, last = name.rpartition(".")
    if name in FOLDERS:
        return PathFinder.find_spec(
            name, [each for each in (*folders, *sys.path) if Path(each).resolve() != ROOT]
        )
    if parent == "coinpress" and last in FOLDERS:
        return PathFinder.find_spec(last, [str(ROOT)])
    if name == "coinpress":
        return PathFinder.find_spec(name, [str(ROOT)])
    if parent:
        package = locate(parent, folders)
        inside = list(package.submodule_search_locations or ()) if package else []
        return PathFinder.find_spec(last, inside) if inside else None
    if spec := PathFinder.find_spec(name, [*sys.path, *folders]):
        return spec
    found = (finder.find_spec(name, None) for finder in sys.meta_path)  # such as an editable install's
    return next((spec for spec in found if spec and spec.loader_state != PLUG_IN), None)


def _installed(path: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)


@functools.cache
def _library_version(top: str, folder: str) -> str | None:
    if len(list(itertools.islice(Path(folder).rglob("*.py"), LARGE_PACKAGE + 1))) <= LARGE_PACKAGE:
        return None
    try:
        return metadata.version(top)
    except metadata.PackageNotFoundError:
        return " ".join(metadata.version(owner) for owner in metadata.packages_distributions().get(top, []))


@functools.lru_cache(maxsize=1024)
def _parsed(source: bytes, package: str) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
    """A hash that ignores comments and layout, the names imported, and the short strings."""
    try:
        tree = ast.parse(decode_source(source))
    except (SyntaxError, ValueError):
        return hashlib.sha256(source).hexdigest(), (), ()
    imported, strings = [], []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level <= (package.count(".") + 1 if package else 0):
            base = resolve_name("." * node.level + (node.module or ""), package)
            imported += [f"{base}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and len(node.value) < 200:
            strings.append(node.value)
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), tuple(imported), tuple(strings)


def _ours(name: str) -> list[tuple[str, ModuleSpec]]:
    return [(home, spec) for home in forwarding.homes(name) if (spec := locate(home, ()))]


def _needed(name: str, folders: Sequence[str]) -> Iterator[tuple[str, ModuleSpec]]:
    """The modules that importing `name`, a module or a module's attribute, depends on."""
    parts = name.split(".")
    prefixes = [".".join(parts[: length + 1]) for length in range(len(parts))]
    if parts[0] in OURS:  # our __init__ files only gather names, so a submodule does not depend on them
        yield from _ours(next(filter(forwarding.is_ours, reversed(prefixes))))
    for prefix in () if parts[0] in ("coinpress", *sys.stdlib_module_names) else prefixes:
        if (spec := locate(prefix, folders)) is None:
            break
        yield prefix, spec
        if _version(prefix, spec) is not None:
            break


def _version(name: str, spec: ModuleSpec) -> str | None:
    folder = next(iter(spec.submodule_search_locations or ()), "")
    return (
        _library_version(name, folder)
        if "." not in name and name not in OURS and _installed(folder)
        else None
    )


def _read(spec: ModuleSpec) -> Module:
    folders = None if spec.submodule_search_locations is None else tuple(spec.submodule_search_locations)
    if spec.origin is None or not Path(spec.origin).is_file():
        return Module("", None, folders)
    return Module(spec.origin, Path(spec.origin).read_bytes(), folders)


def collect(name: str, folders: Sequence[str] = (), file: Path | None = None) -> Code:
    """The code behind the module `name`, which is the script `file` if that is given.

    Without `folders`, a name that we have means our module.
    """
    if file:
        return _follow([(name, ModuleSpec(name, None, origin=str(file)))], folders)
    return (
        _follow(_ours(name), ()) if forwarding.is_ours(name) and not folders else collect_all([name], folders)
    )


def collect_all(names: Iterable[str], folders: Sequence[str]) -> Code:
    return _follow([pair for name in names for pair in _needed(name, folders)], folders)


def data_files(texts: Iterable[str], folder: Path) -> dict[str, str]:
    """The hashes of the data files that these strings name."""
    named = (text for text in texts if text.endswith(DATA_SUFFIXES) and text.isprintable())
    paths = {text: folder / text for text in named if os.path.isfile(folder / text)}
    return {text: hashlib.sha256(path.read_bytes()).hexdigest() for text, path in paths.items()}


def _follow(waiting: list[tuple[str, ModuleSpec]], folders: Sequence[str]) -> Code:
    hashes: dict[str, str] = {}
    portable, tried = dict[str, Module](), set[str]()
    while waiting:
        name, spec = waiting.pop()
        if name in hashes:
            continue
        if (version := _version(name, spec)) is not None:
            hashes[name] = version
            continue
        module, own = _read(spec), name.split(".")[0] == "coinpress"
        is_python = module.path.endswith(".py")
        local = not own and not _installed(module.path or next(iter(module.folders or ()), ""))
        if local and (is_python or module.source is None):
            portable[name] = module
        if not is_python or module.source is None:
            hashes[name] = hashlib.sha256(module.source or b"").hexdigest()
            continue
        package = name if module.folders is not None else name.rpartition(".")[0]
        hashes[name], imported, strings = _parsed(module.source, package)
        if own:
            imported = tuple(other for other in imported if other.split(".")[0] in (*OURS, *NUMERICAL))
        else:
            beside = Path(module.path).parent
            named = [text for text in strings if text.isidentifier() and (beside / f"{text}.py").is_file()]
            imported += tuple(f"{package}.{text}".lstrip(".") for text in named)
            for folder in dict.fromkeys((beside, Path.cwd())):
                hashes |= {
                    f"{name}/{text}/{value}": "" for text, value in data_files(strings, folder).items()
                }
        for other in set(imported) - tried:
            tried.add(other)
            waiting += _needed(other, folders)
    return Code(digest(hashes), portable)
