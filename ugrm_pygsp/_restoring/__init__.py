"""Restoring data: find the outliers, fill the gaps, and remove the noise of one real signal.

`pipeline.py` does the three in turn on one record, and `fitted.py` keeps what they learn.
"""

from .archives import fill_lazily
from .denoising import ESTIMATORS, Denoiser, Domain
from .denoising_result import DenoisingResult, ErrorBars, join_complex
from .fitted import Fitted
from .models.base import Sites
from .outliers import mark_outliers
from .pipeline import restore
from .restoration import GapLimit, Options, Restoration
from .storing import FORMAT, from_plain, to_plain
