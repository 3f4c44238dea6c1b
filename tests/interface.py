"""The public functions, found by walking the package, so that a new one cannot be forgotten."""

import inspect

import pygsp

import ugrm_pygsp as ug

PLUGIN = ("compute_ugrm_svd", "gft_svd", "igft_svd")
#: The classes that users build. They only receive the others.
BUILT = (
    ug.DirectedGraph,
    ug.GapFiller,
    ug.filters.JointWavelets,
    ug.learning.VertexClassifier,
    ug.learning.VertexRegressor,
)
_PARAMETERS = {
    "graph": {"G", "W", "graph", "factors", "layers", "other", "stations"},
    "signal": {"signal", "readings", "known", "bands", "clean", "like", "X", "Y"},
}


def members(kind):
    """A class's own public names, and those of its private base; but none of scikit-learn's."""
    bases = [
        kind,
        *(base for base in kind.__bases__ if base.__name__ in ("BaseBasis", "VertexModel")),
    ]
    names = {name for base in bases for name in vars(base)}
    names |= set(getattr(kind, "__dataclass_fields__", ()))
    return sorted(name for name in names if not (name[0] == "_" or name.endswith("_request")))


def exported(module):
    """A module's public names. `filters` is not in `ug.__all__`, and repeats some that are."""
    if module is ug.filters:
        return [name for name in module.__all__ if name not in ug.__all__]
    return [*module.__all__, *["filters"] * (module is ug)]


def public_functions(value=ug, prefix=""):
    """Map each name, as it follows "ug.", to its function."""
    found = {}
    for name in exported(value) if inspect.ismodule(value) else members(value):
        if name.startswith("_"):
            continue
        member = getattr(value, name, None)
        if (
            inspect.isfunction(member)
            or inspect.ismethod(member)
            or any(member is c for c in BUILT)
        ):
            found[prefix + name] = member
        # The methods of BaseBasis are listed under each of its subclasses.
        if inspect.ismodule(member) or (inspect.isclass(member) and member is not ug.BaseBasis):
            found |= public_functions(member, f"{prefix}{name}.")
    if value is ug:
        found |= {f"Graph.{name}": getattr(pygsp.graphs.Graph, name) for name in PLUGIN}
    return found


def public_objects():
    """The public functions, and the classes that users only receive."""
    modules = (ug, ug.bases, ug.datasets, ug.experiments, ug.filters, ug.learning)
    values = (getattr(module, name) for module in modules for name in module.__all__)
    return {
        value.__name__: value for value in values if inspect.isclass(value)
    } | public_functions()


def functions_taking(kind):
    return {
        name
        for name, function in public_functions().items()
        if _PARAMETERS[kind] & set(inspect.signature(function).parameters)
        and name != "space_time_graph"  # its stations are a table of places
    }
