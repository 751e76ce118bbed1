"""Notice a method that wins only because the truth lies where it guesses."""

from collections.abc import Iterator

from ..settings.config import listed
from ..settings.schema import data_name
from .results import Results


def lucky_guesses(results: Results) -> Iterator[str]:
    """A warning for each method that clearly beats the reference on simulated data whose mean is zero."""
    summary, sweep = results.summary, results.sweep
    if sweep.task != "mean" or sweep.metric == "seconds" or "cost" not in summary:
        return
    simulated = [entry for entry in listed(sweep.data) if str(entry.get("source")).endswith(":Synthetic")]
    winners = []
    for row in summary[summary["cost_high"] < 1].to_dict("records"):
        for entry in (each for each in simulated if row.get("data", data_name(each)) == data_name(each)):
            if not row.get("data.offset", entry.get("offset")):
                winners.append(row["method"])
    for method in dict.fromkeys(winners):
        yield (
            f"{method} beats {results.reference_name}, but the true mean lies at the prior's centre, which "
            "flatters any method that shrinks towards it. Try data=edge, or data.offset=1."
        )
