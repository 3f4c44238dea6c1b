"""Where each public data set lives, and how its file is read."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ._dataset import Dataset

_GIRALDO = (
    'Prepared for Giraldo et al., "Reconstruction of Time-Varying Graph Signals via Sobolev '
    'Smoothness".'
)
_HOST = "https://raw.githubusercontent.com"
_TIME_VARYING = (
    f"{_HOST}/koc-lab/gfrft-unified/e357d15046d94fbfa1b0a3258952b4673d83c0d9/data/tv-graph-datasets"
)


class Source(NamedTuple):
    url: str
    sha256: str
    read: Callable[[Path], Dataset]


def _read_time_varying(name: str, description: str, path: Path) -> Dataset:
    from scipy.io import loadmat

    contents = loadmat(path)
    located = contents["position"].any(axis=1)  # COVID puts its unplaced cases at (0, 0)
    values, coords = contents["data"][located].astype(float), contents["position"][located]
    return Dataset(name, f"{description} {_GIRALDO}", values, coords)


def _read_molene(path: Path) -> Dataset:
    from scipy.io import loadmat

    graph = loadmat(path, simplify_cells=True)["gsp_molene_graphs"][1]
    # The file holds spherical Mercator metres.
    east, north = graph["coordinates"][:, :2].T / 6_378_137
    return Dataset(
        "molene",
        "Hourly temperature in Brittany, in kelvin. Météo-France, prepared by Benjamin Girault.",
        np.ascontiguousarray(graph["data"][0]),
        np.degrees(np.column_stack([np.arctan(np.sinh(north)), east])),
        labels=tuple(map(str, graph["grasp_node_names"])),
    )


def _read_england(path: Path) -> Dataset:
    contents = json.loads(path.read_bytes())
    values = np.array(contents["y"], dtype=float).T
    edges, weights = (contents["edge_mapping"][key] for key in ("edge_index", "edge_weight"))
    mobility = tuple(
        sparse.csr_array(
            (weights[day], tuple(np.transpose(edges[day]))), (len(values),) * 2, dtype=float
        )
        for day in sorted(edges, key=int)
    )
    description = (
        "Daily COVID-19 cases in the regions of England, with the movement between them. "
        "From PyTorch Geometric Temporal."
    )
    return Dataset("england_covid", description, values, mobility=mobility)


SOURCES = {
    "sst": Source(
        f"{_TIME_VARYING}/sea-surface-temperature.mat",
        "7cf2cf9339ff07b6fd904fde4bd250793539e01d6ab5b2544da68e9ec627abcc",
        partial(_read_time_varying, "sst", "Monthly Pacific sea-surface temperature, in Celsius."),
    ),
    "pm25": Source(
        f"{_TIME_VARYING}/pm25-concentration.mat",
        "ef5a3794a6f1c46f33eaeda0939fbaa9d2c71811bcd671134865347bbf9ba182",
        partial(_read_time_varying, "pm25", "Daily PM2.5 in California; 0 is likely no reading."),
    ),
    "covid": Source(
        f"{_TIME_VARYING}/covid19-usa.mat",
        "c5fb478fc11013bb3321c2446114c6694943a42946b671362dcc6870e483593d",
        partial(
            _read_time_varying,
            "covid",
            "Running totals of COVID-19 cases in the US, from Johns Hopkins University.",
        ),
    ),
    "molene": Source(
        f"{_HOST}/bgirault-usc/Molene-Dataset/a32fd4459e8ecaf986477a459b1a50b94dc75ab3"
        "/Matlab/gsp_molene_data.mat",
        "16ad27be959c32154b9ae01afd993686da8169ea05479f1415f937615379ca78",
        _read_molene,
    ),
    "england_covid": Source(
        f"{_HOST}/benedekrozemberczki/pytorch_geometric_temporal"
        "/adefe44265ad8faf239fd6cf3b59b95ca3ee60aa/dataset/england_covid.json",
        "497056cc4585b58951fd5cd17554fe0c535f68ea0c907a5b5727ae30e3913450",
        _read_england,
    ),
}
