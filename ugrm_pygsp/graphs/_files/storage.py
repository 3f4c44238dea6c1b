"""Read and atomically write files, with optional gzip or bzip2 compression."""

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
# Memory of a parsed graph file per byte of its text, for the memory check (a rough estimate).
_MEMORY_PER_BYTE = 20


def format_suffix(path: Path) -> str:
    """Return "gml" for both graph.gml and graph.gml.gz."""
    plain = path.with_suffix("") if path.suffix.lower() in _CODECS else path
    return plain.suffix[1:].lower()


def read_bytes(path: Path) -> bytes:
    """Read a file, decompressing it if its magic number says so, within the memory limit."""
    with path.open("rb") as file:
        start = file.peek(3)
        codec = next((c for magic, c in _SIGNATURES.items() if start.startswith(magic)), None)
        stream, data = codec.open(file) if codec else file, bytearray()
        try:
            while chunk := stream.read(2**24):
                data += chunk
                require_memory(_MEMORY_PER_BYTE * len(data), f"Reading {path}", "Split the graph.")
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{path} is cut short or is not a graph file: {error}") from error
    return bytes(data)


def write_bytes(path: Path, data: bytes) -> None:
    """Write a temporary file and rename it, so that a failure leaves an existing file intact.

    The suffix selects the compression. An existing file keeps its permissions.
    """
    if codec := _CODECS.get(path.suffix.lower()):
        data = codec.compress(data)
    path = path.resolve()  # write through a symbolic link, instead of replacing it
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        temporary = Path(folder, path.name)
        temporary.write_bytes(data)
        if path.exists():
            with contextlib.suppress(AttributeError, PermissionError):  # Windows; not the owner
                os.chown(temporary, path.stat().st_uid, path.stat().st_gid)
            shutil.copymode(path, temporary)
        temporary.replace(path)
