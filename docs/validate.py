"""Check the docstring of every public function, class and method with numpydoc."""

import inspect
import sys

from numpydoc.validate import validate

import ugrm_pygsp as ug

# Matters of layout and optional sections, on which the project does not insist.
IGNORED = {"GL01", "GL02", "ES01", "SA01", "SA04", "SS05", "PR06", "PR08", "RT02", "RT04"}
# These need graph-tool, or minutes of work and a download.
WITHOUT_EXAMPLE = {"from_graphtool", "to_graphtool"}
PLUGIN = ("compute_ugrm_svd", "gft_svd", "igft_svd")
MODELS = (ug.learning.VertexClassifier, ug.learning.VertexRegressor)
BUILT = (ug.DirectedGraph, ug.GapFiller, ug.filters.JointWavelets, *MODELS)
INHERITED = {
    ug.DirectedGraph: PLUGIN,
    ug.Basis: ["interpolate", "sampling_set"],
    **dict.fromkeys(MODELS, ("suggest",)),
}


def public(name, value):
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from public(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value):
        yield name, value
        for member in (*vars(value), *INHERITED.get(value, ())):
            if not (member.startswith("_") or member.endswith("_request")):  # scikit-learn's
                yield from public(f"{name}.{member}", getattr(value, member))
    elif inspect.isfunction(value) or inspect.ismethod(value):
        yield name, value


def faults():
    for name, value in (*public("ugrm_pygsp", ug), *public("ugrm_pygsp.filters", ug.filters)):
        ignored = set(IGNORED)
        if name.rpartition(".")[2] in WITHOUT_EXAMPLE:
            ignored.add("EX01")
        if inspect.isclass(value) and value not in BUILT:
            ignored |= {"PR01", "EX01"}  # users receive these, and do not build them
        yield from (
            f"{name}: {code} {text}"
            for code, text in validate(name)["errors"]
            if code not in ignored
        )


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
