"""A release of moments as plain lists and numbers, for JSON, and back."""

import dataclasses
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coinpress import labels
from coinpress.moments import MomentsEstimate
from coinpress.uncertainty import Scatter, Uncertainty

FORMAT = 1
"""`moments` is an addition to this format: every other field is as it always was."""


def plain(value: Any) -> Any:
    """JSON has no infinity, so that is spelt as text."""
    if dataclasses.is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if hasattr(value, "ndim"):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def moments_of(estimate: MomentsEstimate) -> dict[str, Any]:
    """Everything but the trace of the steps."""
    index = labels.index_of(estimate.mean)
    names = ("mean", "covariance", "unlocated", "out_of_bounds", "uncertainty")
    return {"columns": None if index is None else index.tolist()} | {
        name: plain(getattr(estimate, name)) for name in names
    }


def _arrays(content: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: None if value is None else np.array(value, dtype=np.float64) for key, value in content.items()
    }


def _uncertainty(content: Mapping[str, Any] | None) -> Uncertainty | None:
    if content is None:
        return None
    noise = content["noise"] and Scatter(**_arrays(content["noise"]))
    fields = _arrays({**content, "noise": None})
    fields.update(n=float(content["n"]), noise=noise)
    if content.get("overlooked") is not None:  # a release that checked its clamps
        fields.update(overlooked=int(content["overlooked"]), unlocated=fields["unlocated"] != 0)
    return Uncertainty(**fields)


def _from_tables(content: Mapping[str, Any]) -> dict[str, Any]:
    """A file without `moments` has only the statistics that were asked for, and nothing on their errors."""
    if "mean" not in content:
        raise LookupError("it holds no means. Release again with --statistic mean,covariance")
    columns, table = list(content["mean"]), content.get("covariance")
    covariance = table and [[table[row][column] for column in columns] for row in columns]
    return {"columns": columns, "mean": list(content["mean"].values()), "covariance": covariance}


def read(path: str | Path) -> dict[str, Any]:
    try:
        content = json.loads(Path(path).expanduser().read_bytes())
        version = int(content["format"])
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged, or is no release of coinpress") from None
    if version > FORMAT:
        raise ValueError(
            f"{path} has release format {version}, and this version knows {FORMAT}: upgrade coinpress"
        )
    return dict(content)


def load_release(path: str | Path) -> MomentsEstimate:
    """The estimate in a JSON file from `coinpress estimate --out` or `MomentsEstimate.save`.

    It gives intervals, regressions and components without the data, and at no further cost. Its `steps` are
    empty. A file from a version without intervals gives none, and its regressions are not regularised.
    """
    content = read(path)
    try:
        own = content.get("moments") or _from_tables(content)
        if (columns := own["columns"]) is not None:
            import pandas  # noqa: F401  (for the labels)
        mean, covariance = _arrays({key: own[key] for key in ("mean", "covariance")}).values()
        if mean.ndim != 1 or not (covariance is None or covariance.shape == 2 * mean.shape):
            raise ValueError("its sizes do not match")
        return MomentsEstimate(
            labels.labelled(mean, columns),
            None if covariance is None else labels.labelled(covariance, columns),
            float(content["privacy"]["rho"]),
            (),
            tuple(own.get("unlocated", ())),
            tuple(own.get("out_of_bounds", ())),
            _uncertainty(own.get("uncertainty")),
        )
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"cannot load {path}: {error}") from None


def save(estimate: MomentsEstimate, path: str | Path) -> None:
    content = {"format": FORMAT, "privacy": {"rho": estimate.rho}, "moments": moments_of(estimate)}
    text = json.dumps(content, allow_nan=False, default=str) + "\n"
    with Path(path).expanduser().open("x", encoding="utf-8") as file:
        file.write(text)
