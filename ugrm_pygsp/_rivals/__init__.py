"""The other Fourier transforms of directed graphs, and their comparison with the paper's."""

from .comparison import Comparison, score_basis, unscored
from .definitions import WALKS, NoBasis, causal, eigen, magnetic, random_walk, symmetrised
from .fourier_basis import FourierBasis, total_variation
