"""Parse the arguments, and run a command."""

from __future__ import annotations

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
        resume = " Run the same command to go on." if options.command == "reproduce" else ""
        print(f"Interrupted.{resume}", file=sys.stderr)
        return 130
    return 0


def _run_reproduce(options: argparse.Namespace) -> None:
    result = reproduce(
        options.output,
        datasets=options.dataset or _DATASETS,
        epsilons=options.epsilon,
        n_neighbors=options.neighbors,
        n_draws=options.draws,
        quick=options.quick,
        rng=options.seed,
        n_jobs=options.n_jobs,
        progress=options.progress,
    )
    print(f"Wrote {result.report_path} and {result.csv_path}")


def epsilon(text: str) -> float | None:
    return None if text == "default" else float(text)


def _parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--seed", type=int, default=0, help="seeds the noise (default: 0)")
    shared.add_argument("--no-progress", dest="progress", action="store_false", help="hide the bar")
    parser = argparse.ArgumentParser(prog="python -m ugrm_pygsp")
    commands = parser.add_subparsers(dest="command", required=True)

    add = commands.add_parser(
        "demo", parents=[shared], help="denoise a data set, beside the paper's method"
    ).add_argument
    add(
        "--dataset",
        choices=[name for name in NAMES if name != "fly"],
        default="synthetic",
        help="default: synthetic, no download",
    )
    add("--noise", type=float, default=0.1, help="the added noise's deviation (default: 0.1)")
    add("--output", type=Path, default="demo.png", help="the figure (default: demo.png)")

    add = commands.add_parser(
        "reproduce", parents=[shared], help="measure the paper's Tables I to IV"
    ).add_argument
    add("--dataset", choices=_DATASETS, nargs="+", action="extend", help="default: all")
    add(
        "--epsilon",
        type=epsilon,
        nargs="+",
        default=[None, 1.0],
        help='numbers or "default" (default: default 1)',
    )
    add("--neighbors", type=int, choices=(3, 5, 7), nargs="+", help="default: all")
    add("--draws", type=int, help="noise draws (default: 10)")
    add("--quick", action="store_true", help="5 neighbours, 2 draws, few angles, no timing")
    add("--n-jobs", type=int, help="workers; -1 for all cores (default: 1)")
    add("--output", type=Path, default="reproduction", help="the folder (default: reproduction)")
    return parser
