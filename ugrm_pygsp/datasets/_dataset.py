"""The container that `load` returns."""

from dataclasses import dataclass

from scipy import sparse

from .._utils.exports import set_module
from .._utils.storage import Stored
from .._utils.typing import Array


@set_module("ugrm_pygsp.datasets")
@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Stored):
    """Readings at stations over time, or the classes of a network's vertices.

    Attributes
    ----------
    name, description : str
        The description gives the unit and the credit.
    values : ndarray of ``(n_stations, n_steps)``
        NaN where there is no reading. For "fly", the type of each cell, as ``(n_cells,)``.
    coords : ndarray of ``(n_stations, 2)``, or None
        (latitude, longitude) in degrees; (x, y) in the unit square for the synthetic field.
    labels : tuple of str, or None
        The stations' names.
    mobility : tuple of sparse matrices, or None
        For each step, ``W[i, j]`` is the movement from region i to region j.
    adjacency : sparse matrix, or None
        The network's own weights: ``W[i, j]`` is the edge from station i to station j.
    times : ndarray of datetime64, or None
    readings : ndarray, or None
        `values` with the additional entries masked that published imputation benchmarks hold out.
    """

    name: str
    description: str
    values: Array
    coords: Array | None = None
    labels: tuple[str, ...] | None = None
    mobility: tuple[sparse.csr_array, ...] | None = None
    adjacency: sparse.csr_array | None = None
    times: Array | None = None
    readings: Array | None = None

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.values.shape))
        return f"<Dataset {self.name!r}, {size}: {self.description}>"
