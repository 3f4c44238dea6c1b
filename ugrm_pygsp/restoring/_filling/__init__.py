"""Fill gaps: hold readings out, fit the models, then choose, mix and calibrate them.

Start at `filler.py`. Arrays are stations x steps, with NaN in the gaps.
"""

from .bounds import Bounds
from .conformal import LEVELS, NORMAL_WIDTHS
from .filler import Filler, Filling, Settings
from .windows import MARGIN, columns_after, columns_before, with_absent_steps
