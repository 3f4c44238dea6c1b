"""The peaks of cosines by arithmetic, against the cosines themselves."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ugrm_pygsp._linalg.solvers.cosine_peaks import first_peaks, peak_heights


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("n", [7, 360, 1009])
def test_first_peaks_match_the_sampled_cosines(n, reverse, rng):
    wavenumbers, phases = rng.integers(n + 1, size=300), rng.uniform(-4, 4, 300)
    threshold = peak_heights(wavenumbers, phases, n) * (1 - 10 ** rng.uniform(-7, -1, 300))
    waves = np.cos(np.pi * np.outer(wavenumbers, np.arange(n)) / n + phases[:, np.newaxis])
    is_high = np.abs(waves) >= threshold[:, np.newaxis]
    expected = n - 1 - is_high[:, ::-1].argmax(axis=1) if reverse else is_high.argmax(axis=1)
    steps, signs = first_peaks(wavenumbers, phases, n, threshold, reverse=reverse)
    assert_array_equal(steps, expected)
    assert_array_equal(signs, np.sign(waves[np.arange(300), expected]))
