"""The paper's experiments: its graphs, signals and noise, and its Tables I to IV."""

from ._cases import paper_case
from ._noise import paper_noise
from ._reproduce import Reproduction, reproduce

__all__ = ["Reproduction", "paper_case", "paper_noise", "reproduce"]
