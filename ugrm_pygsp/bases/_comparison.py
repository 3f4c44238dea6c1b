"""How well each basis keeps a signal in the same number of real numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._linalg.solvers import Modes
from .._utils.checks import name_some
from .._utils.exports import set_module
from .._utils.storage import Stored
from .._utils.typing import Array
from ..metrics import snr
from ..transform import Basis
from ._fourier_basis import FourierBasis, project

Row = dict[str, Any]


@set_module("ugrm_pygsp.bases")
@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Stored, Sequence[Row]):
    """The table that `compare` returns. ``table["magnetic"]`` is one row, as a dict.

    Attributes
    ----------
    rows : tuple of dict
        Each has the name of its ``basis``; the ``snr`` in dB; the ``n_modes`` that were kept, and
        the ``n_numbers`` that they take; and whether the last one ``is_tied`` with the next. Where
        the basis does not apply, the SNR is NaN, and ``reason`` says why.
    """

    rows: tuple[Row, ...]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: Any) -> Any:
        named = {row["basis"]: row for row in self.rows}
        if str(key) in named:
            return named[str(key)]
        if isinstance(key, int | np.integer | slice):
            return self.rows[key]
        raise KeyError(f"No row is named {key!r}. There are {name_some(named, 20)}.")

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __contains__(self, name: object) -> bool:
        return any(row["basis"] == str(name) for row in self.rows)

    def __repr__(self) -> str:
        width = max(len("basis"), *(len(row["basis"]) for row in self.rows))
        lines, notes = [f"{'basis':{width}}  SNR (dB)  modes  numbers"], []
        for row in self.rows:
            name = f"{row['basis']:{width}}"
            if row["reason"]:
                lines.append(f"{name}  does not apply")
                notes.append(f"{row['basis']}: {row['reason']}")
            else:
                cells = f"{row['snr']:8.2f}  {row['n_modes']:5}  {row['n_numbers']:7}"
                lines.append(f"{name}  {cells}{'  cuts a tie' * row['is_tied']}")
        return "\n".join([*lines, *[""] * bool(notes), *notes])

    def to_pandas(self) -> Any:
        """Return the table as a DataFrame, with a row for each basis.

        Returns
        -------
        DataFrame
            Its index holds the names of the bases.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.compare(ug.directed_path(4), [1, 1, 1, 2], 2).to_pandas().snr.idxmin()
        'magnetic'
        """
        import pandas as pd

        return pd.DataFrame(list(self.rows)).set_index("basis")


def unscored(name: str, reason: str) -> Row:
    return _row(name, math.nan, 0, 0, False, reason)


def score_basis(
    name: str, basis: Basis | FourierBasis, columns: Array, budget: int
) -> Iterator[Row]:
    """The paper's basis gives two rows, and any other one."""
    modes = basis._modes
    each = np.full(len(modes), 2 if np.iscomplexobj(columns) else 1)
    if isinstance(basis, Basis):
        # Where U is V but for signs, one coefficient gives both components.
        both = each if basis._operator.is_symmetric else 2 * each
        for words, side, costs in (("both sides", "both", both), ("V alone", "right", each)):
            keep = partial(Modes.project, columns=columns, side=side)
            yield _score(f"{name}, {words}", modes, costs, budget, keep, columns)
    elif reason := basis._loss_to_rounding:
        yield unscored(name, reason)
    else:
        costs = each if np.iscomplexobj(columns) else basis._numbers_stored()
        yield _score(name, modes, costs, budget, partial(project, columns=columns), columns)


def _score(
    name: str, modes: Modes, costs: Array, budget: int, keep: Callable[[Modes], Array], clean: Array
) -> Row:
    totals = np.cumsum(costs)
    if not (count := int(np.searchsorted(totals, budget, "right"))):
        return unscored(name, f"Its first mode alone takes {totals[0]} numbers.")
    band = modes.head(count)
    return _row(
        name, snr(keep(band), clean), count, int(totals[count - 1]), bool(band.tied[-1]), ""
    )


def _row(*cells: Any) -> Row:
    names = "basis", "snr", "n_modes", "n_numbers", "is_tied", "reason"
    return dict(zip(names, cells, strict=True))
