"""Imputation by stacked generalization (Wolpert, 1992), with conformal prediction intervals.

Some observations are held out, and the base models are fitted to the rest. The held-out errors
determine the models' weights and the widths of the intervals. Start at `filler.py`.

Arrays are stations x steps, with NaN in the gaps. An *outage* is a gap at one station, and a
*blackout* is a gap at all stations. An *unobserved station* has no observation at any step.
"""

from .bounds import Bounds, adjacent_values
from .conformal import LEVELS, NORMAL_HALF_WIDTHS
from .filler import FilledRecord, Filler, FillerSettings
from .windows import CONTEXT_STEPS, columns_after, columns_before, insert_absent_steps
