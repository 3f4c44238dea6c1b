"""Parse the command line, and run the demo or the reproduction of the paper's tables."""

import argparse
import inspect
import sys
from collections.abc import Sequence
from pathlib import Path

from ..datasets import NAMES
from ..experiments import reproduce
from .demo import run_demo

_DATASETS = inspect.signature(reproduce).parameters["datasets"].default


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, 1 after an error, or 130 if interrupted."""
    options = _parser().parse_args(arguments)
    try:
        if options.command == "demo":
            run_demo(options.dataset, options.noise, options.seed, options.output, options.progress)
        else:
            _run_reproduce(options)
    except (OSError, ValueError, MemoryError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        resume = " Run the same command to resume." if options.command == "reproduce" else ""
        print(f"Interrupted.{resume}", file=sys.stderr)
        return 130
    return 0


def _run_reproduce(options: argparse.Namespace) -> None:
    variant = {"epsilons": options.epsilon, "n_draws": options.draws, "rng": options.seed}
    variant = {name: value for name, value in variant.items() if value is not None}
    protocol = options.protocol or ("described" if variant or options.quick else "printed")
    result = reproduce(
        options.output,
        datasets=options.dataset or _DATASETS,
        n_neighbors=options.neighbors,
        quick=options.quick,
        n_jobs=options.n_jobs,
        progress=options.progress,
        protocol=protocol,
        **variant,
    )
    if summary := result.summary():
        print(summary)
    print(f"Wrote {result.report_path} and {result.csv_path}, by the {protocol} protocol")


def epsilon(text: str) -> float | None:
    """Parse a value of --epsilon. argparse shows this function's name in its error message."""
    return None if text == "default" else float(text)


def _parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--no-progress", dest="progress", action="store_false", help="hide the bar")
    parser = argparse.ArgumentParser(prog="python -m ugrm_pygsp")
    commands = parser.add_subparsers(dest="command", required=True)

    add = commands.add_parser(
        "demo", parents=[shared], help="denoise a data set, and compare with the paper's method"
    ).add_argument
    add(
        "--dataset",
        choices=[name for name in NAMES if name != "fly"],  # it has classes, and no time
        default="synthetic",
        help="default: synthetic, no download",
    )
    add("--seed", type=int, default=0, help="seeds the noise (default: 0)")
    add("--noise", type=float, default=0.1, help="std of the added noise (default: 0.1)")
    add("--output", type=Path, default="demo.png", help="the figure (default: demo.png)")

    add = commands.add_parser(
        "reproduce", parents=[shared], help="measure the paper's Tables I to IV"
    ).add_argument
    add("--dataset", choices=_DATASETS, nargs="+", action="extend", help="default: all")
    add(
        "--protocol",
        choices=("printed", "described"),
        help="the steps that give the printed digits, or the paper's text (default: printed; "
        "described with --epsilon, --draws, --seed or --quick)",
    )
    add(
        "--epsilon",
        type=epsilon,
        nargs="+",
        help='widths of the Gaussian weights: numbers, or "default" (default: "default" and 1)',
    )
    add("--neighbors", type=int, choices=(3, 5, 7), nargs="+", help="default: all")
    add("--draws", type=int, help="noise draws (default: 10)")
    add("--seed", type=int, help="seeds the noise (default: 0)")
    add(
        "--quick",
        action="store_true",
        help="no timing; printed: no searches; described: 5 neighbours, 2 draws, few angles",
    )
    add("--n-jobs", type=int, help="workers; -1 for all cores (default: 1)")
    add("--output", type=Path, default="reproduction", help="the folder (default: reproduction)")
    return parser
