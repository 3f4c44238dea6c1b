"""Find a data file, or download it, and check its hash."""

from __future__ import annotations

import os
import re
import time
import warnings
from pathlib import Path
from typing import Any

from ._public import LOCAL_NAMES

_FOLDER_VARIABLE = "UGRM_PYGSP_DATA"
# In seconds: to connect, which is all that an offline machine waits, and for the next bytes.
_TIMEOUTS = (5, 30)
# The seconds before each further attempt.
_PAUSES = (0.5, 1, 2)
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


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
    name = LOCAL_NAMES.get(name, name)
    if folder and (local_copy := Path(folder).expanduser() / name).is_file():
        if pooch.file_hash(str(local_copy)) != sha256:
            raise OSError(
                f"{local_copy} is truncated or is another file: its SHA-256 is not {sha256}. "
                f"Replace it with {url}."
            )
        return local_copy
    cache = cache_folder()
    try:
        return Path(pooch.retrieve(url, f"sha256:{sha256}", name, cache, downloader=_download))
    except (OSError, ValueError) as error:
        # Pooch reports a wrong hash as a plain ValueError; `_download` raises only OSError.
        cause = str(error) if isinstance(error, OSError) else "its SHA-256 is wrong"
        renamed = "" if url.endswith(f"/{name}") else f" as {name}"
        damaged = f" The copy in {cache} is damaged." if (cache / name).exists() else ""
        raise OSError(
            f"{name} could not be downloaded ({cause}).{damaged} Get it from {url} and put it in "
            f"{folder or cache}{renamed}, or set {_FOLDER_VARIABLE} to a folder that holds it."
        ) from error


def _download(url: str, output: str, _: object) -> None:
    """Try again after a failure that may pass, but not if nothing answers at all."""
    for pause in (*_PAUSES, None):
        try:
            _import_pooch().HTTPDownloader(timeout=_TIMEOUTS)(url, output, None)
            with open(output, "rb") as file:
                if file.read(200).lstrip().lower().startswith((b"<!doctype html", b"<html")):
                    raise OSError("a web page came instead, perhaps from a proxy or a login portal")
            return
        except (OSError, ValueError) as error:
            cause, may_pass = _diagnose(error)
            if pause is None or not may_pass:
                raise OSError(cause) from error
        time.sleep(pause)


def _diagnose(error: Exception) -> tuple[str, bool]:
    """Return the cause of a failed request, and whether another may succeed."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and (reply := error.response) is not None:
        return (
            f"HTTP status {reply.status_code} {reply.reason}",
            reply.status_code in _PASSING_STATUSES,
        )
    if isinstance(error, exceptions.ProxyError | ValueError):  # as from a malformed proxy address
        return f"the proxy or its setting failed: {error}", False
    if isinstance(error, exceptions.ConnectTimeout) or re.search("Max retries|SSL", str(error)):
        return f"no connection could be made: {type(error).__name__}", False
    if isinstance(error, exceptions.RequestException):
        return f"the transfer stalled or broke off: {type(error).__name__}", True
    return str(error), False
