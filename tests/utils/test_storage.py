"""The one way in which public objects are pickled."""

import copy
import dataclasses
import gzip
import io
import json
import pickle
import sys

import numpy as np
import pygsp
import pytest
from examples import STORED, assert_same_graph
from interface import PLUGIN, public_objects
from scipy import sparse

import ugrm_pygsp as ug
from ugrm_pygsp._utils import legacy, storage

PUBLIC = public_objects()
PUBLIC_MODULES = {
    "ugrm_pygsp",
    *(
        f"ugrm_pygsp.{name}"
        for name in "bases datasets experiments filters learning metrics plotting".split()
    ),
}


def modules_named_by(value):
    modules = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Reader(io.BytesIO(pickle.dumps(value))).load()
    return {module for module in modules if module.startswith("ugrm_pygsp")}


def fields_of(cls):
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls)]
    return list(getattr(cls, "_fields", ()))


@pytest.fixture(scope="module")
def objects():
    """One of each public class, from the files that hold every private class between them."""
    with_others = []
    for name in ("release_0.3", "release_0.5", "gap_fillers_0.4", "gap_fillers_0.5"):
        with_others.append(
            pickle.loads(gzip.decompress((STORED / f"{name}.pickle.gz").read_bytes()))
        )

    def walk(value):
        if isinstance(value, storage.Stored):
            yield value
        elif isinstance(value, dict | list | tuple):
            for item in value.values() if isinstance(value, dict) else value:
                yield from walk(item)

    G = ug.cartesian_product(ug.directed_path(3), ug.directed_path(5))
    basis = ug.compute_ugrm_svd(G, method="separable")
    newer = [ug.filters.estimate_psd(G, np.eye(3, 5)), ug.filters.JointWavelets(G)]
    newer += [ug.filters.spectral_graph(G), ug.bases.fractional(basis, 0.5)]
    return [*walk(with_others), *newer]


pytestmark = pytest.mark.skipif(np.__version__ < "2", reason="the files name modules of NumPy 2")


def test_a_pickle_names_only_public_modules(objects):
    classes = {v for v in PUBLIC.values() if isinstance(v, type) and not issubclass(v, Exception)}
    assert all(any(isinstance(value, cls) for value in objects) for cls in classes)
    assert modules_named_by(objects) <= PUBLIC_MODULES
    names = [v for v in PUBLIC.values() if getattr(sys.modules[v.__module__], v.__name__, 0) is v]
    assert {ug.tune, ug.plotting.plot_signal, ug.DataWarning} < set(names)
    assert (
        modules_named_by(set(names) - {getattr(ug.DirectedGraph, n) for n in PLUGIN})
        <= PUBLIC_MODULES
    )


def test_a_pickle_of_a_later_release_is_refused(objects, monkeypatch):
    for value in {type(value): value for value in objects}.values():
        with monkeypatch.context() as later:
            later.setattr(storage, "FORMAT", storage.FORMAT + 1)
            stored = pickle.dumps(value)
        with pytest.raises(ValueError, match="later release.*upgrade"):
            pickle.loads(stored)


def test_the_stored_format_is_pinned(objects):
    """A released line may change only with a new format number, and an entry in `legacy`."""
    public = {name: cls for name, cls in PUBLIC.items() if isinstance(cls, type)}
    classes = storage.STORED_CLASSES | {n: c for n, c in public.items() if fields_of(c)}
    lines = [" ".join([name, *fields_of(cls)]) for name, cls in sorted(classes.items())]
    assert [f"format {storage.FORMAT}", *lines] == (STORED / "format.txt").read_text().splitlines()


def test_every_field_of_the_last_release_has_a_present_name(objects):
    for old_name, old_fields in json.loads((STORED / "fields_0.5.json").read_text()).items():
        name = legacy.RENAMED_CLASSES.get(old_name, old_name)
        cls = PUBLIC[name] if old_name in PUBLIC else storage.STORED_CLASSES[name]
        assert set(legacy.rename_fields(name, dict.fromkeys(old_fields))) <= set(fields_of(cls)), (
            name
        )


class Annotated(ug.DirectedGraph):
    pass


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda G: pickle.loads(pickle.dumps(G))])
@pytest.mark.parametrize(
    "make",
    [
        lambda: ug.knn_graph(np.arange(6.0) ** 2, 2),
        lambda: ug.cartesian_product(ug.directed_cycle(3), ug.directed_path(2)),
        lambda: ug.layered_graph([np.eye(3, k=1), np.eye(3, k=-1)]),
        lambda: Annotated(np.eye(6, k=1)),
    ],
)
def test_a_graph_keeps_its_class_its_attributes_and_what_they_share(make, duplicate):
    G = make()
    G.compute_ugrm_svd()
    G.filter, G.format, G.notes = (
        pygsp.filters.Filter(G, np.exp),
        "mine",
        {"matrix": sparse.csc_array(G.W)},
    )
    G.notes["all"] = G.notes
    H = duplicate(G)
    assert_same_graph(H, G)
    assert (type(H), type(H.W), H.format, H.filter.G) == (type(G), type(G.W), "mine", H)
    assert (H.notes["matrix"] != G.W).nnz == 0
    H.set_signal(np.arange(6.0), "later")  # the basis must see its own graph's signals
    assert np.array_equal(H.gft_svd("later"), G.gft_svd(np.arange(6.0)))
