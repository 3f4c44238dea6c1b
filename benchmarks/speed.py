"""Time the package against baselines, and print Markdown tables.

Every measurement runs in its own process, so that peak memory can be attributed to it. The peak
includes the interpreter and the problem's data. Times are the minimum of a few repeats.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from statistics import median

import full_basis
from speed_jobs import JOBS
from tables import header, row


def measure(name, scale, baseline):
    """Return the job's size, its baselines, seconds, peak bytes and a note."""
    warnings.simplefilter("ignore")
    job = JOBS[name][1](scale)
    run, times = job.baselines[baseline] if baseline else job.run, []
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
    cells = JOBS[name][0], size, f"{seconds:.3g} s, {peak / 1e9:.2f} GB", note
    if not baselines:
        row(*cells, "not run", "", "")
    for baseline in baselines:
        _, _, base_seconds, base_peak, base_note = in_new_process(name, scale, baseline)
        label = f"{baseline} ({base_note})" if base_note else baseline
        cost = f"{base_seconds:.3g} s, {base_peak / 1e9:.2f} GB"
        row(*cells, label, cost, f"{base_seconds / seconds:.3g}")


def import_overhead():
    """Return this package's import time / PyGSP's import time, as the median of five runs."""
    script = (
        "from time import perf_counter as now; a = now(); import pygsp; b = now();"
        "import ugrm_pygsp; print((now() - b) / (b - a))"
    )
    return median(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5))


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
        header("Job", "Size", "Cost", "Result", "Baseline", "Baseline's cost", "Speed-up")
        for scale in options.scale:
            for name in names:
                report(name, scale)
        print(f"\nImporting the package adds {import_overhead():.1%} to importing PyGSP.")
