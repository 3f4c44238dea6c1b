"""What other packages of ugrm_pygsp may import from `links`. These names are not public."""

from ._predict import count_vertices
