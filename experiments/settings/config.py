"""From YAML files and `key=value` overrides to checked configs, through Hydra's compose API."""

import copy
import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..errors import UserError, unknown
from .schema import Sweep

T = TypeVar("T")
Settings = dict[str, Any]
"""Values by dotted key."""

_HERE = Path(__file__).resolve().parent.parent
CONFIGS = _HERE / "configs" if (_HERE / "configs").is_dir() else _HERE.parent / "configs"

TEXT_KEYS = ("out", "data", "data.path", "parallel.address")
OPEN_GROUPS = ("grid.method.", "grid.data.", "data.")
"""Keys below these are checked later, against the signature of the method or data source."""

RANGE = re.compile(r"\s*(lin|geo)\((.*)\)\s*")


def names(group: str) -> list[str]:
    return sorted(path.stem for path in (CONFIGS / group).glob("*.yaml"))


def _parse_value(key: str, text: str) -> Any:
    if RANGE.fullmatch(text) or (key in TEXT_KEYS and text[:1] not in "'\""):
        return text
    try:
        override = OverridesParser.create().parse_overrides([f"key={text}"])[0]
    except HydraException:
        if key == "methods" and text[:1] + text[-1:] == "[]":  # a path with letters outside the grammar
            return [item.strip(" '\"") for item in text[1:-1].split(",")]
        raise UserError(
            f"cannot read {key}={text}. Write a list as [1,2] without spaces, and quote text with symbols."
        ) from None
    if override.is_choice_sweep():
        return list(override.sweep_iterator())
    if override.is_sweep_override():
        raise UserError(f"cannot read {key}={text}. Write a range as lin(first,last,count) or geo(...).")
    return override.value()


def flatten(content: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def parse_overrides(arguments: Sequence[str], allowed: Sequence[str] | None = None) -> Settings:
    settings: Settings = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        if not (key and equals and text):
            raise UserError(f"expected key=value, not {argument!r}")
        key = key.lstrip("+")
        if allowed is not None and key not in allowed:
            raise unknown("key", key, allowed)
        settings.update(flatten({key: _parse_value(key, text)}))
    return settings


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = OmegaConf.to_container(OmegaConf.load(path), resolve=True)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror or error}") from None
    except (yaml.YAMLError, OmegaConfBaseException, UnicodeDecodeError) as error:
        raise UserError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise UserError(f"{path} must hold `key: value` lines")
    return cast(dict[str, Any], content)


def _explain(error: OmegaConfBaseException) -> str:
    return f"{error.full_key}: {str(error).splitlines()[0]}"


def structured(schema: type[T], content: Mapping[str, Any], origin: object) -> T:
    try:
        return cast(T, OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(schema), content)))
    except OmegaConfBaseException as error:
        raise UserError(f"{origin}: {_explain(error)}") from None


@functools.cache
def _composed(data: str, parallel: str) -> DictConfig:
    for group, choice in (("data", data), ("parallel", parallel)):
        if choice not in names(group):
            raise unknown(f"{group} choice", choice, names(group))
    ConfigStore.instance().store(name="sweep_schema", node=Sweep)
    with initialize_config_dir(str(CONFIGS), version_base="1.3"):
        return compose("sweep", [f"data={data}", f"parallel={parallel}"])


def _choice(settings: Settings, group: str, default: str) -> str:
    return str(settings.pop(group, None) or settings.pop(f"{group}.name", None) or default)


def make_sweep(*layers: Mapping[str, Any]) -> Sweep:
    """The defaults, overridden by each layer in turn. Choosing a group drops its earlier options."""
    settings: Settings = {}
    for layer in layers:
        chosen = tuple(f"{group}." for group in ("data", "parallel") if isinstance(layer.get(group), str))
        settings = {key: value for key, value in settings.items() if not key.startswith(chosen)}
        settings.update(flatten(layer))
    data = _choice(settings, "data", "table" if "data.path" in settings else "gaussian")
    if data not in names("data") and (Path(data).suffix or Path(data).exists()):
        data, settings["data.path"] = "table", data
    parallel = _choice(settings, "parallel", "dask" if settings.get("parallel.address") else "local")
    config = copy.deepcopy(_composed(data, parallel))
    known = [key for key, _ in flatten(cast(Settings, OmegaConf.to_container(config)))]
    if isinstance(settings.get("methods"), str):
        settings["methods"] = [settings["methods"]]
    try:
        for key, value in settings.items():
            if key.rpartition(".")[2] in ("epsilon", "eps", "delta") and not key.startswith(OPEN_GROUPS):
                raise UserError(f"unknown key {key!r}: a sweep's budget is grid.rho, in zCDP")
            if key not in known and not key.startswith(OPEN_GROUPS):
                raise unknown("key", key, [*known, "data", "parallel"])
            OmegaConf.update(config, key, value, merge=False, force_add=True)
        sweep = cast(Sweep, OmegaConf.to_object(config))
    except OmegaConfBaseException as error:
        raise UserError(_explain(error)) from None
    _check(sweep)
    return sweep


def _check(sweep: Sweep) -> None:
    if sweep.trials < 1:
        raise UserError(f"trials must be at least 1, not {sweep.trials}")
    if not 0 <= sweep.trim < 0.5:
        raise UserError(f"trim must be at least 0 and below 0.5, not {sweep.trim}")
    if sweep.jobs < 1 and sweep.jobs != -1:
        raise UserError(f"jobs must be at least 1, or -1 for every core, not {sweep.jobs}")
    if sweep.parallel.name == "dask" and not sweep.parallel.address:
        raise UserError("parallel=dask needs the scheduler's address: parallel.address=tcp://HOST:8786")
    if not all(isinstance(name, str) for name in sweep.methods):
        raise UserError("methods must be a list of names, such as [non_private,mine.py:my_mean]")
