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
    #: Takes the path of that file, and then of each of the `others`.
    read: Callable[..., Dataset]
    #: The address and the SHA-256 of each further file.
    others: tuple[tuple[str, str], ...] = ()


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


def _read_aqi36(ground: Path, missing: Path, places: Path) -> Dataset:
    values, readings = (
        np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:].T for path in (ground, missing)
    )
    stamps = np.loadtxt(ground, str, delimiter=",", skiprows=1, usecols=0)
    stations = np.loadtxt(places, str, delimiter=",", skiprows=1)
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


def _read_hangzhou(tensor: Path, graph: Path) -> Dataset:
    from scipy.io import loadmat

    links = np.genfromtxt(graph, delimiter=",", skip_header=1)[:, 1:]
    # Of the graph's 81 stations, this seems to be the one without data. Its neighbours are joined.
    absent = 54
    links += np.outer(links[absent], links[absent])
    np.fill_diagonal(links, 0)
    return Dataset(
        "hangzhou",
        "Passengers entering Hangzhou's metro stations, in 108 steps a day; 0 is no reading. "
        "Prepared by Xinyu Chen.",
        loadmat(tensor)["tensor"].astype(float).reshape(80, -1),
        adjacency=sparse.csr_array(np.delete(np.delete(links, absent, 0), absent, 1)),
    )


def _read_metr_la(speeds: Path, graph: Path) -> Dataset:
    links = np.load(graph).astype(float)
    np.fill_diagonal(links, 0)
    cells = np.loadtxt(speeds, str, delimiter=",")
    return Dataset(
        "metr_la",
        "A week of road speeds in Los Angeles, in miles per hour, every five minutes. "
        "From T-GCN; the graph is DCRNN's.",
        np.ascontiguousarray(cells[1:].astype(float).T),
        labels=tuple(cells[0].tolist()),
        adjacency=sparse.csr_array(links),
    )


def _read_fly(synapses: Path, cells: Path) -> Dataset:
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


_FLY = (
    f"{_HOST}/graspologic-org/graspologic/0aab4e0dd9a3387b0d761b4a0bb7ffd2a1a5ea25"
    "/graspologic/datasets/drosophila"
)
_AQI = f"{_HOST}/LMZZML/PriSTI/8ba37cc1a84cf706e767ae071101b3f02c921c9a/data/pm25/SampleData"
_METRO = (
    f"{_HOST}/xinychen/transdim/99a31275f12504f59b0c3d3debd50fea92b2e973/datasets/Hangzhou-data-set"
)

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
    "aqi36": Source(
        f"{_AQI}/pm25_ground.txt",
        "8f77b738ae4c50621705a308e606e6229564ad7ad20358986bd6031355f0ab5f",
        _read_aqi36,
        (
            (
                f"{_AQI}/pm25_missing.txt",
                "3f991eab5bbc5e644e61360e6b71ce45179c86cf650b3bb9a53771d8f9953fe3",
            ),
            (
                f"{_AQI}/pm25_latlng.txt",
                "a7423dafe4ecdec5ba04b4b6b047a53df1b9c04aed0a2957f1c698761715d7c1",
            ),
        ),
    ),
    "hangzhou": Source(
        f"{_METRO}/tensor.mat",
        "55891c7e102a8352f3c8022f79bc588ae77a68625a565d79ed8aaadbf8e9202d",
        _read_hangzhou,
        (
            (
                f"{_METRO}/graph.csv",
                "d2e3d362551d6fbf3cc6930f2fa9520e91fa0a2ae90b9a2b010eb42b0b128a09",
            ),
        ),
    ),
    "metr_la": Source(
        f"{_HOST}/lehaifeng/T-GCN/219a2346f5bf68d54d91a948e7a41a08f9edc46b"
        "/T-GCN/T-GCN-PyTorch/data/los_speed.csv",
        "7b732d86ae32b2930595becba28aff39dacbfb2197e250fc0332e1744ce2cbf4",
        _read_metr_la,
        (
            (
                f"{_HOST}/Kaimaoge/IGNNK/09fbcee3789de13ff2767f7244b9dcd81db12e90/data/metr/adj_mat.npy",
                "e87344b0a792e1eb5ff884e892ffbfbdd642fbb66c56fd739fd271a55279f825",
            ),
        ),
    ),
    "fly": Source(
        f"{_FLY}/left_adjacency.csv",
        "f23ba630f10dff95164ddbbdccf7d4fe1ac01a9a8ed77db26069af4a6248a1cf",
        _read_fly,
        (
            (
                f"{_FLY}/left_cell_labels.csv",
                "a733652a33d5dde5c7cbdc9d8c0e679680cd000dc11edf3ea762a4da43b764c9",
            ),
        ),
    ),
}

#: Files whose own names say too little are kept under these.
LOCAL_NAMES = {
    "tensor.mat": "hangzhou_tensor.mat",
    "graph.csv": "hangzhou_graph.csv",
    "adj_mat.npy": "metr_adj_mat.npy",
}
