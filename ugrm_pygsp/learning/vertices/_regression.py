"""From known values to predictions, with error bars that held-out vertices calibrate."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..._utils.conformal import conformal_widths
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._network import Setting
from ._covariances import rounded
from ._gaussian_process import Process, require_room
from ._hyperparameters import Lesson, has_drifted
from ._kernel_weights import Core, Tick, Weighing
from ._scales import Scale, likeliest_scale

# The overall error counts as much as this many simulated signals do at one vertex.
_POOLED_DRAWS = 2
# The prior's spread of the power to which simulated errors are raised, about 1.
_CONTRAST_SPREAD = 0.1


@stored
class ValueFit(NamedTuple):
    """Arrays have an entry for each vertex. Its fields are part of the format of stored models."""

    scale: Scale
    #: On that scale, as a Gaussian. A known vertex has what the others predict, or NaN.
    mean: Array
    std: Array
    #: The sizes of the held-out errors, each over its `std`.
    scores: Array
    kernel_weights: dict[str, float]
    #: None if all known values are equal.
    lesson: Lesson | None

    @property
    def is_complete(self) -> bool:
        return not np.isnan(self.mean).any()


def fit_values(
    setting: Setting,
    values: Array,
    tick: Tick,
    earlier: ValueFit | None = None,
    *,
    holds_all: bool = False,
) -> ValueFit:
    """`values` has NaN where a vertex is not known. An `earlier` lesson is kept if it suits."""
    given = values[~np.isnan(values)]
    scale = Scale.standardising(given)
    if scale.spread <= 1e-14 * np.abs(given).max():
        zeros, std = np.zeros(len(values)), np.full(len(values), 0 if len(given) > 1 else np.inf)
        return ValueFit(scale._replace(spread=1.0), zeros, std, zeros[:0], {"noise": 1.0}, None)
    require_room(setting.W, len(given), 1)
    marks = _standard(values, scale)
    lesson = earlier.lesson if earlier and earlier.scale.admits(given) else None
    if earlier and lesson and (process := lesson.recall(setting, marks)):
        scale = earlier.scale
    else:
        network = setting.network(marks)
        known = network.known(marks)
        scale, weighing = _learn(Core.of(network, known, tick), values[network.order[known]])
        process, lesson = Process.of(weighing), Lesson.of(weighing)
    standard = _standard(values[process.network.order[process.known]], scale)
    fit = _predict(lesson, process, standard, tick, holds_all)._replace(scale=scale)
    if (
        earlier
        and lesson is earlier.lesson
        and has_drifted(earlier.kernel_weights, fit.kernel_weights)
    ):
        return fit_values(setting, values, tick, holds_all=holds_all)
    return fit


def half_width(scores: Array, level: float) -> float:
    """An interval's, in standard errors. Few scores give way to Student's distribution."""
    count, scores = len(scores), np.append(0, scores)
    student = special.stdtrit(max(1, count), (1 + level) / 2)
    shares = np.arange(count + 1) / (count + 1)
    return float(conformal_widths(level, shares, scores, count, student, max(scores[-1], student)))


def _standard(values: Array, scale: Scale) -> Array:
    return rounded(np.round(scale.forward(values), 9))


def _learn(core: Core, values: Array) -> tuple[Scale, Weighing]:
    @cache
    def weigh(scale: Scale) -> Weighing:
        return Weighing.of(core, _standard(values, scale)[:, np.newaxis])

    scale = likeliest_scale(values, core.rows, lambda scale: weigh(scale).precision())
    return scale, weigh(scale)


def _predict(
    lesson: Lesson, process: Process, values: Array, tick: Tick, holds_all: bool
) -> ValueFit:
    """Simulated signals show where errors are large, and held-out vertices how large."""
    known, draws = process.known, process.simulate(process.known)
    signals = np.column_stack([values, draws[known]])
    found = process.predict(known, signals, tick, 1, holds_all=holds_all)
    held = np.searchsorted(known, found.held)
    held_mean = lesson.unflattered(found.held_mean[:, 0], values[held])

    errors = found.mean[:, 1:] - draws
    errors[found.held] = found.held_mean[:, 1:] - draws[found.held]
    pooled = _POOLED_DRAWS * np.mean(errors[found.held] ** 2)
    std = np.sqrt((np.sum(errors**2, axis=1) + pooled) / (errors.shape[1] + _POOLED_DRAWS))
    misses = np.abs(held_mean - values[held])
    std **= _contrast(misses, std[found.held])
    scores = misses / std[found.held]
    size = np.sqrt(np.mean(scores**2)) + 1e-300

    mean = found.mean[:, 0]
    mean[known], mean[found.held] = np.nan, held_mean
    mean, std = process.network.restore(np.column_stack([mean, size * std])).T
    kernel_weights = lesson.kernel_weights(held_mean, values[held])
    return ValueFit(
        Scale(), mean, std.clip(max=np.ptp(values)), np.sort(scores / size), kernel_weights, lesson
    )


def _contrast(misses: Array, std: Array) -> float:
    """The likeliest power of `std` that the `misses` follow, if they have Laplace's tails."""

    def loss(power: float) -> float:
        size = np.mean(misses / std**power) + 1e-300
        return np.log(size * std**power).sum() + ((power - 1) / _CONTRAST_SPREAD) ** 2 / 2

    return float(optimize.minimize_scalar(loss, bounds=(0, 2)).x)
