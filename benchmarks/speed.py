"""Time our code beside a baseline, and print a Markdown table.

Every measurement has a process of its own, so that its peak memory is its own. The peak includes
the interpreter and the problem's data. Times are the least of a few repeats.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import full_basis
from speed_jobs import JOBS


def measure(name, scale, baseline):
    """Return the job's size, its baselines, seconds, peak bytes and a note."""
    warnings.simplefilter("ignore")
    job = JOBS[name][1](scale)
    run, times = job.baselines[baseline] if baseline else job.ours, []
    for _ in range(job.repeats):
        start = time.perf_counter()
        try:
            result = run()
        except MemoryError:
            return job.size, [], time.perf_counter() - start, peak_memory(), "refused: too large"
        times.append(time.perf_counter() - start)
    peak = peak_memory()
    note = (result if isinstance(result, str) else "") if baseline else job.check(result)
    return job.size, list(job.baselines), min(times), peak, note


def peak_memory():
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_new_process(*arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def report(name, scale):
    size, baselines, seconds, peak, note = in_new_process(name, scale, None)
    row = f"| {JOBS[name][0]} | {size} | {seconds:.3g} s, {peak / 1e9:.2f} GB | {note} |"
    if not baselines:
        print(row, "not run | | |", flush=True)
    for baseline in baselines:
        _, _, their_seconds, their_peak, their_note = in_new_process(name, scale, baseline)
        label = f"{baseline} ({their_note})" if their_note else baseline
        cost = f"{their_seconds:.3g} s, {their_peak / 1e9:.2f} GB"
        print(row, f"{label} | {cost} | {their_seconds / seconds:.3g} |", flush=True)


def import_share():
    """What importing this package adds to importing PyGSP; the median of five runs."""
    script = (
        "from time import perf_counter as now; a = now(); import pygsp; b = now();"
        "import ugrm_pygsp; print((now() - b) / (b - a))"
    )
    return sorted(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5))[
        2
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--job", nargs="+", choices=["basis", *JOBS], default=["basis", *JOBS])
    parser.add_argument("--scale", nargs="+", type=int, choices=(1, 10), default=[1, 10])
    parser.add_argument(
        "--vertices", nargs="+", type=int, choices=full_basis.SHAPES, help='for the job "basis"'
    )
    options = parser.parse_args()
    if "basis" in options.job:
        full_basis.report(options.vertices or full_basis.SHAPES)
    if names := [name for name in options.job if name in JOBS]:
        print("| Job | Size | Ours | Our result | Baseline | Its cost | Speed-up |")
        print("| --- " * 7 + "|")
        for scale in options.scale:
            for name in names:
                report(name, scale)
        print(f"\nImporting the package adds {import_share():.1%} to importing PyGSP.")
