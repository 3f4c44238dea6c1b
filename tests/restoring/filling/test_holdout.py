"""The hold-out masks of cross-validation."""

import numpy as np

from ugrm_pygsp._utils.series import gap_lengths
from ugrm_pygsp.restoring._filling.holdout import hold_out


def test_held_out_readings_mimic_the_gaps(rng):
    missing = np.zeros((20, 400), bool)
    missing[:, 100:112] = missing[3, 200:240] = True
    held = hold_out(missing, 1, rng)
    lengths, is_blackout = gap_lengths(held), (held | missing).all(axis=0)
    assert not (held & missing).any()
    assert np.median(lengths[held & is_blackout]) >= 12
    assert np.median(lengths[held & ~is_blackout]) >= 20
