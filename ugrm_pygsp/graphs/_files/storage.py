"""Bytes to and from the disk: compressed if the name says so, and never half written."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import os
import shutil
import tempfile
import zlib
from pathlib import Path
from typing import Any

from ..._utils.memory import require_memory

_CODECS: dict[str, Any] = {".gz": gzip, ".gzip": gzip, ".bz2": bz2}
_SIGNATURES: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2}
# Parsed, a graph file takes about this many times its size.
_PARSED_SIZE = 20


def format_suffix(path: Path) -> str:
    """Return "gml" for both graph.gml and graph.gml.gz."""
    plain = path.with_suffix("") if path.suffix.lower() in _CODECS else path
    return plain.suffix[1:].lower()


def read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.peek(3)
        codec = next((c for magic, c in _SIGNATURES.items() if start.startswith(magic)), None)
        stream, data = codec.open(file) if codec else file, bytearray()
        try:
            while piece := stream.read(2**24):
                data += piece
                require_memory(_PARSED_SIZE * len(data), f"Reading {path}", "Split the graph.")
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{path} is cut short or is not a graph file: {error}") from error
    return bytes(data)


def write_bytes(path: Path, data: bytes) -> None:
    """Write aside first, so that a failure leaves an existing file whole."""
    if codec := _CODECS.get(path.suffix.lower()):
        data = codec.compress(data)
    path = path.resolve()  # a link stays a link
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_bytes(data)
        if path.exists():
            with contextlib.suppress(AttributeError, PermissionError):  # Windows; not the owner
                os.chown(draft, path.stat().st_uid, path.stat().st_gid)
            shutil.copymode(path, draft)
        draft.replace(path)
