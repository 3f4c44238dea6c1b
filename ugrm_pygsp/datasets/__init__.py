"""Nine public data sets, and a synthetic one that needs no download."""

from .._utils.checks import check_choice
from ._dataset import Dataset
from ._public import LOADERS
from ._synthetic import drifting_field

__all__ = ["NAMES", "Dataset", "drifting_field", "load"]

#: The names that `load` accepts.
NAMES = ("synthetic", *LOADERS)


def load(name: str = "synthetic") -> Dataset:
    """Load a data set by name.

    A file is taken from the folder named by the environment variable ``UGRM_PYGSP_DATA``, else
    from the user's cache, else downloaded into that cache. Its SHA-256 is always checked.

    Parameters
    ----------
    name : str
        "synthetic", "sst", "pm25", "covid", "molene", "england_covid", "aqi36", "hangzhou",
        "metr_la" or "fly".

    Returns
    -------
    Dataset
        The values, with the coordinates or the edge weights.

    Raises
    ------
    OSError
        If the file is damaged, or cannot be downloaded. The message says which file to put where.

    Examples
    --------
    >>> load().values.shape
    (60, 120)
    """
    check_choice("name", name, NAMES)
    return drifting_field() if name == "synthetic" else LOADERS[name]()
