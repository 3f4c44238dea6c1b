"""The paper's experiments: its test cases, and its Tables I to IV."""

from ._cases import paper_case
from ._reproduce import Reproduction, reproduce

__all__ = ["Reproduction", "paper_case", "reproduce"]
