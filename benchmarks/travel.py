"""The test and the delay of `split_travel`: on records that travel, and on some that do not."""

import argparse
import warnings

import numpy as np
from scipy import ndimage, signal
from tables import header, row

import ugrm_pygsp as ug

N_GAUGES, N_STEPS = 8, 400
SHAPE, STEPS = (N_GAUGES, N_STEPS), np.arange(N_STEPS)


def red(rng, shape, memory=0.95):
    return signal.lfilter([1], [1, -memory], rng.normal(size=shape))


def delayed(flow, delay):
    return np.array([flow[150 - delay * gauge :][:N_STEPS] for gauge in range(N_GAUGES)])


def smooth(rng):
    flow = ndimage.gaussian_filter1d(rng.normal(size=550), 5)
    return flow / flow.std()


def floods(rng):
    return signal.lfilter([1], [1, -0.85], rng.exponential(9, 550) * (rng.random(550) < 0.03))


def with_gaps(record, rng):
    """More of them downstream."""
    return np.where(rng.random(SHAPE) < np.linspace(0, 0.5, N_GAUGES)[:, None], np.nan, record)


TRAVELLING = {
    "Red noise": lambda rng, d: delayed(red(rng, 550), d),
    "With noise as large as its changes": lambda rng, d: (
        delayed(red(rng, 550), d) + rng.normal(size=SHAPE)
    ),
    "With gaps": lambda rng, d: with_gaps(delayed(red(rng, 550), d), rng),
    "With as much shared weather": lambda rng, d: delayed(red(rng, 550), d) + red(rng, N_STEPS),
    "Smooth waves in noise": lambda rng, d: delayed(smooth(rng), d) + 0.3 * rng.normal(size=SHAPE),
    "Floods in noise": lambda rng, d: delayed(floods(rng), d) + 0.5 * rng.normal(size=SHAPE),
}
STILL = {
    "Noise": lambda rng: rng.normal(size=SHAPE),
    "A burst": lambda rng: rng.normal(size=SHAPE) * (1 + 9 * (abs(STEPS - 200) < 5)),
    "A season and drifts": lambda rng: (
        9 * rng.random((N_GAUGES, 1)) * np.sin(STEPS / 3.7)
        + rng.normal(size=(N_GAUGES, 1)) * STEPS / 5
        + red(rng, SHAPE, 1)
    ),
    "Shared weather, with gaps": lambda rng: with_gaps(
        red(rng, N_STEPS) + red(rng, SHAPE, 0.5), rng
    ),
    "Floods at once, larger downstream": lambda rng: (
        np.outer(np.geomspace(0.1, 1, N_GAUGES), floods(rng)[:N_STEPS])
        + 0.3 * rng.normal(size=SHAPE)
    ),
}


def routed(rng, n_gauges, n_reaches, travel_time, n_steps=2000):
    """Showers that `propagate` carries past the gauges, which read them with 20% noise."""
    size = (n_gauges - 1) * n_reaches + 2
    river = ug.DirectedGraph(np.eye(size, k=1) * n_reaches / travel_time)
    pulses = ug.propagate(river, np.eye(size)[0], np.arange(400), keep="mass")[:-1:n_reaches]
    rain = rng.exponential(size=n_steps + 399) * (rng.random(n_steps + 399) < 0.3)
    flows = np.array([np.convolve(rain, pulse, "valid") for pulse in pulses])
    return flows + 0.2 * flows.std(axis=1, keepdims=True) * rng.normal(size=flows.shape)


def split(record):
    return ug.split_travel(ug.cartesian_product(*map(ug.directed_path, record.shape)), record)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    rng = np.random.default_rng(parser.parse_args().seed)
    warnings.simplefilter("ignore")
    header("Delays of 1 to 12 steps", "Found at the 5% level", "Within half a step")
    for name, make in TRAVELLING.items():
        runs = [(split(make(rng, delay)), delay) for delay in 10 * [*range(1, 13)]]
        scores = [(parts.p_value < 0.05, abs(parts.delay - delay) <= 0.5) for parts, delay in runs]
        row(name, *(f"{share:.0%}" for share in np.mean(scores, axis=0)))
    header("Nothing travels", "False alarms at the 5% level")
    for name, make in STILL.items():
        row(
            name,
            f"{np.mean([split(make(rng)).p_value < 0.05 for _ in range(400)]):.1%}",
        )
    header("Reaches between gauges", "Delay / mean travel time, 2 gauges", "8 gauges")
    for n_reaches in (1, 2, 4, 16):
        delays = [[split(routed(rng, n, n_reaches, 8)).delay for n in (2, 8)] for _ in range(5)]
        row(n_reaches, *(f"{delay / 8:.2f}" for delay in np.median(delays, axis=0)))
