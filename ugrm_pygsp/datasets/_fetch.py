"""Find a data file, or download it, and check its hash."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

_FOLDER_VARIABLE = "UGRM_PYGSP_DATA"
_TIMEOUT_SECONDS = 5


def _import_pooch() -> Any:
    with warnings.catch_warnings():
        # In a notebook it asks for widgets, for a progress bar that we do not use.
        warnings.filterwarnings("ignore", "IProgress not found")
        import pooch
    return pooch


def cache_folder() -> Path:
    return Path(_import_pooch().os_cache("ugrm_pygsp"))


def fetch(url: str, sha256: str) -> Path:
    """Return the path of a verified copy. A bad download never reaches the cache."""
    pooch = _import_pooch()
    name, folder = url.rsplit("/", 1)[1], os.environ.get(_FOLDER_VARIABLE)
    if folder and (own := Path(folder).expanduser() / name).is_file():
        if pooch.file_hash(str(own)) != sha256:
            raise OSError(
                f"{own} is truncated or is another file: its SHA-256 is not {sha256}. "
                f"Replace it with {url}."
            )
        return own
    cache = cache_folder()
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        return Path(pooch.retrieve(url, f"sha256:{sha256}", name, cache, downloader=downloader))
    except (OSError, ValueError) as error:  # pooch reports a wrong hash as a ValueError
        cause = "its SHA-256 is wrong" if isinstance(error, ValueError) else type(error).__name__
        damaged = f" The copy in {cache} is damaged." if (cache / name).exists() else ""
        raise OSError(
            f"{name} could not be downloaded ({cause}).{damaged} Get it from {url} and put it in "
            f"{folder or cache}, or set {_FOLDER_VARIABLE} to a folder that holds it."
        ) from error
