"""What `coinpress figures` does: run, draw and report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..running.runner import say
from ..scoring.results import Results
from ..sources.downloads import Unavailable
from ..storage import stored_run
from ..storage.atomic import check_generated
from . import figures, report, variants
from .published import Authors


def _authors(needed: bool) -> Authors | None:
    try:
        return Authors.fetch() if needed else None
    except Unavailable as error:
        say(str(error))
        return None


def _is_whole(name: str, runs: Mapping[str, Results]) -> bool:
    if failures := [line for results in runs.values() for line in results.failure_lines()]:
        say(f"{name} is not drawn: " + "; ".join(failures))
    return not failures


def reproduce(
    names: Sequence[str], overrides: Mapping[str, Any], out: Path, most_trials: int | None = None
) -> bool:
    """Draw these figures, or all, and write the report. Returns whether every one was drawn."""
    check_generated(out / "README.md", report.MARK)
    plans, drawn = figures.plan(names or figures.default_names(), overrides, most_trials), []
    authors = _authors(any(plan.figure.published for plan in plans) or (out / "results").exists())
    with stored_run.locked(out / "results"):
        for plan, runs in figures.compute(plans, out):
            if _is_whole(plan.name, runs):
                figures.draw(plan.name, plan.figure, runs, authors, out)
                drawn.append(plan.name)
                say(f"drew {out / plan.name}.{plan.figure.plot.formats[0]}")
        if written := report.write(out, drawn, authors, whole=not names and len(drawn) == len(plans)):
            say(f"wrote {written}")
    return bool(plans) and len(drawn) == len(plans)


def vary(
    names: Sequence[str],
    overrides: Mapping[str, Any],
    out: Path,
    chosen: bool,
    most_trials: int | None = None,
) -> bool:
    """Draw variants of these figures. They share the trials in `out`, and nothing else."""
    plans = {name: variants.plan(name, overrides, most_trials) for name in dict.fromkeys(names)}
    sources, drawn = {plan.name: name for name, plan in plans.items()}, 0
    authors = _authors(any(plan.figure.published for plan in plans.values()))
    with stored_run.locked(out / "results"):
        for plan, runs in figures.compute(list(plans.values()), out, save=False):
            folder = variants.folder(out, plan.name, overrides, chosen)
            for run, results in runs.items():
                stored_run.save(results, folder / "variant-results" / plan.name / run)
            if _is_whole(plan.name, runs):
                published = variants.published(sources[plan.name], plan, authors) if authors else {}
                figures.render(
                    plan.name, variants.described(plan.figure, runs, overrides), runs, published, folder
                )
                drawn += 1
                say(f"drew {folder / plan.name}.{plan.figure.plot.formats[0]}")
    return drawn == len(plans)
