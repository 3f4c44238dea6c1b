"""What other packages of ugrm_pygsp may import from `bases`. These names are not public."""

from ._compare import listed, named
