import argparse
import math
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import coinpress
from coinpress.checks import positive
from coinpress.privacy.noise import Noise

from ..errors import UserError, unknown
from ..reading import ReadOptions, read_table
from ..releasing import forms
from ..storage.atomic import write_atomically

MOST_COLUMNS, REPORTED_DELTA = 1000, 1e-6
WRITERS = {".json": forms.as_json, ".csv": forms.as_csv}
PICTURES = (".png", ".pdf", ".svg")

CAUTIONS = (coinpress.WidePriorWarning, coinpress.AccuracyWarning)
MISSING_WAY_OUT = "this refusal is not private; --missing drop leaves such rows out privately"
SEED_WARNING = "a fixed seed voids the privacy guarantee: anyone who knows it can remove the noise"

EPILOG = """Bounds must come from what you know without looking at the data. They may be very loose.
All statistics of one run come from one release. With --statistic mean alone, the means get all the budget.

examples:
  coinpress estimate people.csv --rho 0.5 --bounds -1000:1000
  coinpress estimate people.csv --epsilon 3 --delta 1e-6 --columns age,income \\
      --bounds age=0:150 --bounds income=0:1e7 --statistic mean,correlation --out release.json"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # so that -10:10 is a value, not an option
    parser.add_argument("file", help="CSV, TSV, .npy, Parquet or xlsx; one row a person")
    add = parser.add_argument_group("privacy").add_argument
    add("--rho", type=float, help="the zCDP budget")
    add("--epsilon", type=float, help="with --delta, in place of --rho")
    add("--delta", type=float)
    add(
        "--bounds",
        action="append",
        default=[],
        metavar="[NAME=]LOW:HIGH",
        help="for all columns or one; repeatable",
    )
    add(
        "--missing",
        choices=["refuse", "drop"],
        default="refuse",
        help="drop: leave incomplete rows out privately",
    )
    add("--secure", action="store_true", help="draw the noise through OpenDP (the extra `secure`)")
    add("--seed", type=int, help="for tests only: it voids the guarantee")
    add = parser.add_argument_group("output").add_argument
    add(
        "--statistic",
        action="append",
        metavar="A,B",
        help=f"of {', '.join(forms.STATISTICS)} (default: the first two)",
    )
    add("--components", type=int, metavar="K", help="the number of principal components (default 2)")
    add("--out", type=Path, metavar="FILE", help="also write a .json or .csv file")
    add("--plot", type=Path, metavar="FILE", help="draw the correlations as .png, .pdf or .svg")
    add("--force", action="store_true", help="replace those files if they exist")
    add = parser.add_argument_group("reading (worked out unless given)").add_argument
    add("--columns", action="append", metavar="A,B", help="names, or numbers from 1 (default: all)")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--delimiter", metavar="D", help="comma, semicolon, tab, pipe, space or one character")
    add("--decimal", metavar="MARK", help="point or comma")
    add("--header", choices=["yes", "no"])
    add("--skip", type=int, metavar="N", help="lines above the table")
    add("--sheet", metavar="NAME")


def _budget(args: argparse.Namespace) -> tuple[float, float, float]:
    """rho, epsilon and delta."""
    if (args.rho is None) == (args.epsilon is None) or (args.rho is None and args.delta is None):
        raise UserError("give either --rho, or --epsilon with --delta")
    delta = REPORTED_DELTA if args.delta is None else args.delta
    rho = coinpress.rho_from_epsilon(args.epsilon, delta) if args.rho is None else positive("rho", args.rho)
    return rho, args.epsilon or coinpress.epsilon_from_rho(rho, delta), delta


def _parse_bounds(entries: Sequence[str]) -> dict[str | None, tuple[float, float]]:
    """By column name. None is for all the others."""
    if not entries:
        raise UserError(
            "give loose bounds that do not come from the data: --bounds LOW:HIGH, or --bounds NAME=LOW:HIGH"
        )
    bounds: dict[str | None, tuple[float, float]] = {}
    for entry in entries:
        name, equals, ends = entry.rpartition("=")
        try:
            low, high = map(float, ends.split(":" if ":" in ends else ","))
        except ValueError:
            raise UserError(f"--bounds takes LOW:HIGH or NAME=LOW:HIGH, not {entry!r}") from None
        if not (low < high and math.isfinite(high - low)):
            raise UserError(f"--bounds {entry!r}: LOW must be below HIGH, and both finite")
        if (key := name.strip() if equals else None) in bounds:
            raise UserError(
                f"--bounds is given twice for {key or 'all columns'}. Name a column with NAME=LOW:HIGH."
            )
        bounds[key] = low, high
    return bounds


def _column_bounds(
    given: dict[str | None, tuple[float, float]], columns: list[str]
) -> dict[str, tuple[float, float]]:
    for name in given:
        if name is not None and name not in columns:
            raise unknown("column in --bounds", name, columns)
    for name in () if None in given else columns:
        if name not in given:
            raise UserError(
                f"column {name!r} has no bounds: add --bounds NAME=LOW:HIGH, "
                "or --bounds LOW:HIGH for the rest"
            )
    return {name: given.get(name) or given[None] for name in columns}


def _statistics(args: argparse.Namespace) -> list[str]:
    default = "mean,covariance" if args.components is None else "pca"
    names = [name.strip() for entry in args.statistic or [default] for name in entry.split(",")]
    for name in set(names) - set(forms.STATISTICS):
        raise unknown("statistic", name, forms.STATISTICS)
    return list(dict.fromkeys(names + ["pca"] * (args.components is not None)))


def _check_output(path: Path, suffixes: Sequence[str], args: argparse.Namespace) -> None:
    """Before any privacy is spent."""
    if path.suffix not in suffixes:
        raise UserError(f"{path} must end in {' or '.join(suffixes)}")
    if path.is_dir() or (path.exists() and Path(args.file).exists() and path.samefile(args.file)):
        raise UserError(f"{path} is the input or a folder: choose another name")
    if path.exists() and not args.force:
        raise UserError(
            f"{path} exists, and may hold an earlier release: choose another name, or pass --force"
        )
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise UserError(f"cannot write {path}: {folder} is not a writable folder")


def _release(args: argparse.Namespace) -> tuple[forms.Release, coinpress.moments.MomentsEstimate]:
    (rho, epsilon, delta), given, statistics = _budget(args), _parse_bounds(args.bounds), _statistics(args)
    if args.seed is not None and (args.secure or args.seed < 0):
        raise UserError("--seed must not be negative, and cannot go with --secure")
    Noise(rho, secure=args.secure)  # fails now if OpenDP is missing
    header = None if args.header is None else args.header == "yes"
    layout = args.columns, args.encoding, args.delimiter, args.decimal, header, args.skip, args.sheet
    loaded = read_table(
        args.file,
        ReadOptions(*layout, args.missing == "drop", missing_way_out=MISSING_WAY_OUT, strict=args.secure),
    )
    (n, d), bounds = loaded.frame.shape, _column_bounds(given, list(loaded.frame.columns))
    if d > MOST_COLUMNS:
        raise UserError(
            f"the table has {d:,} columns, and the limit is {MOST_COLUMNS:,}: choose some with --columns"
        )
    components = min(2, d) if args.components is None else args.components
    if not 1 <= components <= d:
        raise UserError(f"--components must be from 1 to {d}, the number of columns")
    with warnings.catch_warnings(record=True) as caught:
        for category in CAUTIONS:
            warnings.simplefilter("always", category)
        estimate = coinpress.estimate_moments(
            loaded.frame,
            rho=rho,
            bounds=bounds,
            means_only=statistics == ["mean"] and args.plot is None,
            missing="drop" if args.missing == "drop" else "raise",
            secure=args.secure,
            rng=args.seed,
        )
    for step in estimate.steps:
        if step.kind == "count":
            loaded.notes.append(
                f"about {min(max(step.value, 0), n):,.0f} rows are complete, by a private count"
            )
    cautions = [str(each.message) for each in caught if each.category in CAUTIONS]
    cautions += [SEED_WARNING] * (args.seed is not None)
    for kind, lines in (("note", loaded.notes), ("warning", cautions)):
        for line in lines:
            print(f"{kind}: {line}", file=sys.stderr)
    noise = "OpenDP" if args.secure else "numpy (use --secure for a real release)"
    if args.seed is not None:
        noise = "numpy with a FIXED SEED, so not private"
    privacy = {
        "rho": estimate.rho,
        "epsilon": epsilon,
        "delta": delta,
        "n": n,
        "noise": noise,
        "seeded": args.seed is not None,
    }
    return forms.Release(
        forms.tables_of(estimate, statistics, components), privacy, bounds, cautions
    ), estimate


def run(args: argparse.Namespace) -> int:
    for path, suffixes in ((args.out, list(WRITERS)), (args.plot, PICTURES)):
        if path is not None:
            _check_output(path, suffixes, args)
    try:
        released, estimate = _release(args)
    except (ValueError, ImportError) as error:
        raise UserError(str(error)) from None
    try:
        print(forms.as_text(released), flush=True)
    finally:  # the budget is spent, so a closed pipe must not lose the files
        if args.out:
            write_atomically(args.out, WRITERS[args.out.suffix](released))
        if args.plot:
            from ..plots import correlations

            title = "Private correlations (n = {n:,}, ε = {epsilon:.3g}, δ = {delta:g})".format(
                **released.privacy
            )
            correlations.draw(
                estimate.correlation, title + "\nfixed seed: not private" * (args.seed is not None), args.plot
            )
    return 0
