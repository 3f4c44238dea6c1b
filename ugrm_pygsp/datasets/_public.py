"""A loader for each public data set. ``registry.csv`` has the URL and hash of each file."""

import json
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from ._dataset import Dataset
from ._fetch import fetch


def _load_time_varying(name: str, file_name: str, description: str) -> Dataset:
    """Load one of the three MATLAB files of Giraldo et al., which share a layout."""
    from scipy.io import loadmat

    contents = loadmat(fetch(file_name))
    located = contents["position"].any(axis=1)  # COVID cases with no location are at (0, 0)
    values, coords = contents["data"][located].astype(float), contents["position"][located]
    description += (
        ' Prepared for Giraldo et al., "Reconstruction of Time-Varying Graph Signals via Sobolev '
        'Smoothness".'
    )
    return Dataset(name, description, values, coords)


def _load_molene() -> Dataset:
    from scipy.io import loadmat

    graph = loadmat(fetch("gsp_molene_data.mat"), simplify_cells=True)["gsp_molene_graphs"][1]
    # Invert the spherical Mercator projection. The divisor is the Earth's radius in metres.
    east, north = graph["coordinates"][:, :2].T / 6_378_137
    return Dataset(
        "molene",
        "Hourly temperature in Brittany, in kelvin. Météo-France, prepared by Benjamin Girault.",
        np.ascontiguousarray(graph["data"][0]),
        np.degrees(np.column_stack([np.arctan(np.sinh(north)), east])),
        labels=tuple(map(str, graph["grasp_node_names"])),
    )


def _load_england() -> Dataset:
    contents = json.loads(fetch("england_covid.json").read_bytes())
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


def _load_aqi36() -> Dataset:
    ground, missing = fetch("pm25_ground.txt"), fetch("pm25_missing.txt")
    values, readings = (
        np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:].T for path in (ground, missing)
    )
    stamps = np.loadtxt(ground, str, delimiter=",", skiprows=1, usecols=0)
    stations = np.loadtxt(fetch("pm25_latlng.txt"), str, delimiter=",", skiprows=1)
    return Dataset(
        "aqi36",
        "Hourly PM2.5 in Beijing, in micrograms per cubic metre, with real gaps. "
        "From Microsoft Research's ST-MVL.",
        np.ascontiguousarray(values),
        stations[:, 1:].astype(float),
        labels=tuple(stations[:, 0].tolist()),
        times=np.char.replace(stamps, "/", "-").astype("datetime64[s]"),
        readings=np.ascontiguousarray(readings),
    )


def _load_hangzhou() -> Dataset:
    from scipy.io import loadmat

    values = loadmat(fetch("hangzhou_tensor.mat"))["tensor"].astype(float).reshape(80, -1)
    W = np.genfromtxt(fetch("hangzhou_graph.csv"), delimiter=",", skip_header=1)[:, 1:]
    # Of the graph's 81 stations, this seems to be the one without data. Its neighbours are joined.
    absent = 54
    W += np.outer(W[absent], W[absent])
    np.fill_diagonal(W, 0)
    return Dataset(
        "hangzhou",
        "Passengers entering Hangzhou's metro stations, in 108 steps a day; 0 is no reading. "
        "Prepared by Xinyu Chen.",
        values,
        adjacency=sparse.csr_array(np.delete(np.delete(W, absent, 0), absent, 1)),
    )


def _load_metr_la() -> Dataset:
    cells = np.loadtxt(fetch("los_speed.csv"), str, delimiter=",")
    W = np.load(fetch("metr_adj_mat.npy")).astype(float)
    np.fill_diagonal(W, 0)
    return Dataset(
        "metr_la",
        "A week of road speeds in Los Angeles, in miles per hour, every five minutes. "
        "From T-GCN; the graph is DCRNN's.",
        np.ascontiguousarray(cells[1:].astype(float).T),
        labels=tuple(cells[0].tolist()),
        adjacency=sparse.csr_array(W),
    )


def _load_fly() -> Dataset:
    synapses, cells = fetch("left_adjacency.csv"), fetch("left_cell_labels.csv")
    names = {
        "K": "Kenyon cell",
        "I": "input neuron",
        "O": "output neuron",
        "P": "projection neuron",
    }
    return Dataset(
        "fly",
        "Cell types and synapses in the left mushroom body of a larval fly. Eichler et al., "
        "Nature 548 (2017), as prepared for graspologic.",
        np.array([names[code] for code in cells.read_text().split()], object),
        adjacency=sparse.csr_array(np.loadtxt(synapses)),
    )


LOADERS: dict[str, Callable[[], Dataset]] = {
    "sst": partial(
        _load_time_varying,
        "sst",
        "sea-surface-temperature.mat",
        "Monthly Pacific sea-surface temperature, in Celsius.",
    ),
    "pm25": partial(
        _load_time_varying,
        "pm25",
        "pm25-concentration.mat",
        "Daily PM2.5 in California; 0 is likely no reading.",
    ),
    "covid": partial(
        _load_time_varying,
        "covid",
        "covid19-usa.mat",
        "Running totals of COVID-19 cases in the US, from Johns Hopkins University.",
    ),
    "molene": _load_molene,
    "england_covid": _load_england,
    "aqi36": _load_aqi36,
    "hangzhou": _load_hangzhou,
    "metr_la": _load_metr_la,
    "fly": _load_fly,
}
