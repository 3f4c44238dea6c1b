"""A synthetic field, for examples that must run without a download."""

import numpy as np

from .._utils.checks import check_count, check_rng
from .._utils.exports import set_module
from .._utils.typing import Seed
from ._dataset import Dataset


@set_module("ugrm_pygsp.datasets")
def drifting_field(n_stations: int = 60, n_steps: int = 120, *, rng: Seed = 0) -> Dataset:
    """Sample a smooth synthetic field that drifts east over random stations in the unit square.

    The field is a sum of random plane waves, carried by a steady wind and scaled to [0, 1].

    Parameters
    ----------
    n_stations : int
        The number of stations.
    n_steps : int
        The number of steps.
    rng : int, Generator, RandomState or None
        The seed.

    Returns
    -------
    Dataset
        With `values` and `coords`.

    Examples
    --------
    >>> drifting_field(10, 24).values.shape
    (10, 24)
    """
    generator = check_rng(rng)
    coords = generator.uniform(size=(check_count("n_stations", n_stations, least=2), 2))
    steps = np.arange(check_count("n_steps", n_steps))
    n_waves, wind = 12, np.array([0.03, 0.01])
    values = np.zeros((n_stations, n_steps))
    for wave in generator.normal(scale=3.0, size=(n_waves, 2)):
        phase = (coords @ wave)[:, np.newaxis] - (wind @ wave) * steps
        values += np.cos(phase + generator.uniform(0, 2 * np.pi))
    values = (values - values.min()) / np.ptp(values)
    return Dataset(
        "synthetic", "A synthetic field that drifts over a sensor network.", values, coords
    )
