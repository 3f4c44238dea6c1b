"""From known classes to probabilities, which held-out vertices calibrate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._utils.storage import stored
from ..._utils.typing import Array
from .._network import Setting
from ._gaussian_process import Process, require_room
from ._hyperparameters import Lesson, has_drifted
from ._kernel_weights import Core, Tick, Weighing

# Each class counts as seen this many times more, since a few vertices misjudge their shares.
_EVEN_PRIOR = 3
# The prior of the inverse temperature: its median, and the spread of its logarithm.
_SHARPNESS, _SHARPNESS_SPREAD = 4.0, 1.0
# The beta prior of the share of stray labels. It leaves room for a network that tells nothing.
_STRAY_PRIOR = 0.7, 0.3
# The prior's spread of the logarithm of the power to which the classes' shares are raised.
_POWER_SPREAD = 0.4
# The posterior of those three is summed on a grid.
_SHARPNESSES = _SHARPNESS * np.exp(np.linspace(-4, 4, 49))
_POWERS = np.exp(np.linspace(-0.6, 1.2, 7))
_STRAYS = special.expit(np.linspace(-10, 15, 34))


@stored
class ClassFit(NamedTuple):
    """Its fields are part of the format of stored models."""

    #: A row for each vertex. A known one has what the others predict, or NaN.
    probabilities: Array
    kernel_weights: dict[str, float]
    #: None if there is only one class.
    lesson: Lesson | None

    @property
    def is_complete(self) -> bool:
        return not np.isnan(self.probabilities).any()


def fit_classes(
    setting: Setting,
    codes: Array,
    tick: Tick,
    earlier: ClassFit | None = None,
    *,
    holds_all: bool = False,
) -> ClassFit:
    """`codes` has -1 for no class. An `earlier` lesson is kept if it suits."""
    counts = np.bincount(codes[codes >= 0])
    if len(counts) == 1:
        return ClassFit(np.ones((len(codes), 1)), {"noise": 1.0}, None)
    require_room(setting.W, int(counts.sum()), len(counts))
    marks, usual = np.where(codes < 0, np.nan, codes), counts / counts.sum()
    lesson = earlier and earlier.lesson
    process = lesson and lesson.recall(setting, marks)
    network = process.network if process else setting.network(marks)
    known, ordered = network.known(marks), codes[network.order]
    spread = np.sqrt(np.mean(usual * (1 - usual)))
    values = (np.equal.outer(ordered[known], np.arange(len(counts))) - usual) / spread
    if not (lesson and process):
        weighing = Weighing.of(Core.of(network, known, tick), values)
        process, lesson = Process.of(weighing), Lesson.of(weighing)
    found = process.predict(known, values, tick, len(counts), holds_all=holds_all)
    values = values[np.searchsorted(known, found.held)]
    held_mean = lesson.unflattered(found.held_mean, values)
    kernel_weights = lesson.kernel_weights(held_mean, values)
    if earlier and lesson is earlier.lesson and has_drifted(earlier.kernel_weights, kernel_weights):
        return fit_classes(setting, codes, tick, holds_all=holds_all)

    usual = (counts + _EVEN_PRIOR) / np.sum(counts + _EVEN_PRIOR)
    sharpness, power, strays = _calibrate(spread * held_mean, ordered[found.held], usual)
    found.mean[known], found.mean[found.held] = np.nan, held_mean
    logits = power * np.log(usual) + sharpness * spread * network.restore(found.mean)
    probabilities = (1 - strays) * special.softmax(logits, axis=1) + strays / len(counts)
    return ClassFit(probabilities, kernel_weights, lesson)


def _calibrate(departures: Array, codes: Array, usual: Array) -> tuple[float, float, float]:
    """Return the posterior means of an inverse temperature, of a power of the `usual` shares, and
    of the share of stray labels.

    The power lets a common class be sure, though its departures are small. A stray label is any
    class, whatever the network says. So n right predictions still leave a doubt of nearly 1 / n, as
    in Laplace's rule of succession.
    """
    logs = np.empty((len(_SHARPNESSES), len(_POWERS), len(_STRAYS)))
    priors = usual[:, np.newaxis] ** _POWERS
    for row, sharpness in enumerate(_SHARPNESSES):
        odds = special.softmax(sharpness * departures, axis=1)
        right = odds[np.arange(len(codes)), codes, np.newaxis] * priors[codes] / (odds @ priors)
        logs[row] = np.log(np.multiply.outer(right, 1 - _STRAYS) + _STRAYS / len(usual)).sum(axis=0)
    logs += _STRAY_PRIOR @ np.log([_STRAYS, 1 - _STRAYS])
    sharpnesses, powers, strays = np.ix_(np.log(_SHARPNESSES), np.log(_POWERS), _STRAYS)
    logs -= ((sharpnesses - np.log(_SHARPNESS)) / _SHARPNESS_SPREAD) ** 2 / 2
    posterior = special.softmax(logs - (powers / _POWER_SPREAD) ** 2 / 2)
    sharpness, power, stray = (np.sum(posterior * x) for x in (sharpnesses, powers, strays))
    return np.exp(sharpness), np.exp(power), stray
