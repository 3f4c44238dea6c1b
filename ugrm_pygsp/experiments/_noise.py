"""The Gaussian noise of the paper's Tables III and IV."""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from math import copysign, exp, log, prod, sqrt

import numpy as np

from .._utils.exports import set_module
from .._utils.typing import Array
from ._cases import PRINTED_SHAPE

# Trial t, counted from 1, has the seed 123 + t.
_SEEDS = range(124, 224)
# Marsaglia and Tsang's r and v for 256 layers: where the tail starts, and the area of each layer.
_TAIL_START = 3.65415288536101
_LAYER_AREA = 0.00492867323399


@set_module("ugrm_pygsp.experiments")
def paper_noise() -> Array:
    """Return the standard Gaussian noise of the 100 trials behind the paper's Tables III and IV.

    Trial t is meant to equal MATLAB's ``rng(123 + t); randn(20, 20)``, for t = 1 to 100: the
    ziggurat method [1]_ on the Mersenne Twister [2]_. It was checked against the digits that the
    paper prints, and not against MATLAB.

    Returns
    -------
    ndarray
        Of shape ``(20, 20, 100)``.
        Stations x steps x trials. Multiply it by the noise level.

    References
    ----------
    .. [1] Marsaglia and Tsang, "The ziggurat method for generating random variables", Journal of
       Statistical Software 5(8), 2000.
    .. [2] Matsumoto and Nishimura, "Mersenne twister", ACM Transactions on Modeling and Computer
       Simulation 8(1), 1998.

    Examples
    --------
    >>> noise = paper_noise()
    >>> noise.shape, round(float(noise.std()), 1)
    ((20, 20, 100), 1.0)
    """
    return _all_trials().copy()


@cache
def _all_trials() -> Array:
    draws = [list(islice(ziggurat(seed), prod(PRINTED_SHAPE))) for seed in _SEEDS]
    return np.transpose(draws).reshape((*PRINTED_SHAPE, len(_SEEDS)), order="F")


def ziggurat(seed: int) -> Iterator[float]:
    """Yield standard normal numbers. Each candidate uses two 32-bit words of MT19937."""
    state, widths = np.random.RandomState(seed), _layer_widths()
    while True:
        high, low = np.frombuffer(state.bytes(8), "<u4").tolist()
        # The top byte of the second word picks the layer, and 53 other bits the abscissa.
        layer, mantissa = divmod(low, 2**24)
        inner, outer = widths[layer : layer + 2]
        x = outer * ((high >> 3 << 24 | mantissa) / 2**52 - 1)
        if abs(x) <= inner:
            yield x
        elif inner == _TAIL_START:
            yield copysign(_sample_tail(state), x)
        else:
            bottom, top = _density(outer), _density(inner)
            if bottom + state.random_sample() * (top - bottom) < _density(x):
                yield x


def _sample_tail(state: np.random.RandomState) -> float:
    """Draw from the normal distribution above `_TAIL_START`, by rejection from an exponential."""
    while True:
        excess = -log(state.random_sample()) / _TAIL_START
        if -2 * log(state.random_sample()) > excess**2:
            return _TAIL_START + excess


@cache
def _layer_widths() -> list[float]:
    """Return 0, and the half-widths of 256 layers of equal area from the top down."""
    widths = [_LAYER_AREA / _density(_TAIL_START), _TAIL_START]
    while len(widths) < 256:
        widths.append(sqrt(-2 * log(_LAYER_AREA / widths[-1] + _density(widths[-1]))))
    return [0.0, *reversed(widths)]


def _density(x: float) -> float:
    """Return the unnormalised standard normal density."""
    return exp(-x * x / 2)
