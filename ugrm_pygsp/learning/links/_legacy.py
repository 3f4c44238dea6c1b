"""The order in which release 0.5 stored a link model's coefficients.

This describes old files, so it must not follow changes to the scores, or import their names.
"""

from ._scores import LinkGraph


def score_names_of_release_0_5(graph: LinkGraph) -> list[str]:
    """Return the name of each row of the coefficients, but for the last: the intercept."""
    degrees = "log out-degree, log in-degree, zero out-degree, zero in-degree, reciprocity"
    vertex = [f"degree: {name}" for name in degrees.split(", ")]
    reverse, matrices = ["reverse: edge"], ["binary", "normalised"]
    if graph.is_weighted:
        vertex += ["weight: log mean out-weight", "weight: log mean in-weight"]
        reverse, matrices = [*reverse, "reverse: weight"], [*matrices, "weighted"]
    names = [f"{name} of {end}" for name in vertex for end in ("source", "target")] + reverse
    walks = ">> << >>> >< <> >- -> -- ><> <>< >-- --> " if graph.is_directed else "-- "
    names += [f"walk {walk}" for walk in (walks + "--- ----").split()]
    for matrix in matrices:
        names += [f"low rank: {matrix}, rank {rank}" for rank in (2, 4, 8, 16, 32, 64)]
        names += [f"low rank: {matrix}, ridge {k}" for k in (4, 16, 48)]
        names += [f"similarity: {matrix}, rows of {side}" for side in "UV"]
        names += [f"low rank: {matrix}, cosine"]
        names += [f"low rank: {matrix}, 1 - leverage of {end}" for end in ("source", "target")]
    if (features := graph.feature_scores) is None:
        return names
    left = "own", "successors", "own", "one hop", "two hops", "successors", "one hop"
    right = "own", "own", "predecessors", "one hop", "two hops", "one hop", "predecessors"
    terms = [f"cosine of {a} and {b}" for a, b in zip(left, right, strict=True)]
    if features.words is not None:
        terms += ["word cosine", "root of word cosine"]
    if features.categories is not None:
        terms += [f"same category {k}" for k in range(features.categories.shape[1])]
    if features.numbers is not None:
        terms += ["distance", "log distance"]
        if (n_columns := features.numbers.shape[1]) <= 8:
            per_column = "source", "target", "distance", "soft sign"
            terms += [f"{name} {k}" for name in per_column for k in range(n_columns)]
    return names + [f"feature: {term}" for term in terms]
