"""Restoring sensor records: outlier detection, gap filling and denoising.

`_pipeline.py` runs the three in turn on one signal, and `_fitted.py` holds the fitted state of a
`GapFiller`. A *record* is a signal on stations x time steps. No other feature imports this package.
"""

import typing as _typing

from .._utils.exports import lazy_attributes as _lazy_attributes
from ._denoise import denoise
from ._denoising_result import DenoisingResult
from ._fill_gaps import fill_gaps
from ._find_outliers import find_outliers

if _typing.TYPE_CHECKING:
    from ._gap_filler import GapFiller

__all__ = ["DenoisingResult", "GapFiller", "denoise", "fill_gaps", "find_outliers"]

# Only this name imports scikit-learn.
__getattr__, __dir__ = _lazy_attributes(__name__, {"_gap_filler": ["GapFiller"]})
