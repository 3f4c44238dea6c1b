"""Find a data file locally or download it with Pooch, and verify its SHA-256."""

import csv
import os
import re
import time
import warnings
from importlib import resources
from pathlib import Path
from typing import Any

_FOLDER_VARIABLE = "UGRM_PYGSP_DATA"
# Connect and read timeouts, in seconds. The first is short so that an offline machine fails fast.
_TIMEOUTS = (5, 30)
# Exponential backoff: the seconds to wait before each of the three retries.
_RETRY_DELAYS = (0.5, 1, 2)


def _import_pooch() -> Any:
    with warnings.catch_warnings():
        # In a notebook without widgets, the import warns about a progress bar that we do not use.
        warnings.filterwarnings("ignore", "IProgress not found")
        import pooch
    return pooch


def cache_folder() -> Path:
    return Path(_import_pooch().os_cache("ugrm_pygsp"))


def read_registry() -> dict[str, tuple[str, str]]:
    """Return the URL and the SHA-256 of each data file, by its local name."""
    lines = (resources.files("ugrm_pygsp.datasets") / "registry.csv").read_text().splitlines()
    return {row["name"]: (row["url"], row["sha256"]) for row in csv.DictReader(lines)}


def fetch(name: str) -> Path:
    """Return the path of a verified copy of a data file. A bad download never reaches the cache."""
    url, sha256 = read_registry()[name]
    pooch, folder = _import_pooch(), os.environ.get(_FOLDER_VARIABLE)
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
    """Download `url` to `output`. Retry transient failures, but not a failure to connect."""
    for delay in (*_RETRY_DELAYS, None):
        try:
            _import_pooch().HTTPDownloader(timeout=_TIMEOUTS)(url, output, None)
            with open(output, "rb") as file:
                if file.read(200).lstrip().lower().startswith((b"<!doctype html", b"<html")):
                    raise OSError("a web page came instead, perhaps from a proxy or a login portal")
            return
        except (OSError, ValueError) as error:
            cause, is_transient = _diagnose(error)
            if delay is None or not is_transient:
                raise OSError(cause) from error
        time.sleep(delay)


def _diagnose(error: Exception) -> tuple[str, bool]:
    """Return the cause of a failed request, and whether it is transient."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and (reply := error.response) is not None:
        is_transient = reply.status_code in (408, 429, 500, 502, 503, 504)
        return f"HTTP status {reply.status_code} {reply.reason}", is_transient
    if isinstance(error, exceptions.ProxyError | ValueError):  # as from a malformed proxy address
        return f"the proxy or its setting failed: {error}", False
    if isinstance(error, exceptions.ConnectTimeout) or re.search("Max retries|SSL", str(error)):
        return f"no connection could be made: {type(error).__name__}", False
    if isinstance(error, exceptions.RequestException):
        return f"the transfer stalled or broke off: {type(error).__name__}", True
    return str(error), False
