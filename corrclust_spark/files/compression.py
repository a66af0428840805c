"""The ways in which a text file may be packed."""

import bz2
import gzip
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from posixpath import splitext
from typing import BinaryIO

from corrclust_spark.files.filesystem import Files

# Arrow's name for the codec of each suffix.
CODECS = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd", ".zstd": "zstd"}
_SIGNATURES = {
    ".gz": rb"\x1f\x8b",
    ".bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    ".zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
SIGNATURE_BYTES = 10

OpenFile = Callable[[str], BinaryIO]


def codec_of(path: str) -> str | None:
    """Return the codec that a file's name shows, which is all that Spark goes by."""
    return CODECS.get(splitext(path)[1])


def suffix_for(start: bytes) -> str:
    """Return the suffix that a file with these first bytes needs; none if it is not packed."""
    return next((suffix for suffix, sign in _SIGNATURES.items() if re.match(sign, start)), "")


@contextmanager
def unpacked(
    files: Files, path: str, open_zstd: OpenFile | None
) -> Iterator[BinaryIO | BufferedIOBase]:
    """Open a text file, and unpack it as it is read. With no `open_zstd`, Arrow does that one."""
    codec = codec_of(path)
    with open_zstd(path) if open_zstd and codec == "zstd" else files.open(path) as file:
        if codec == "zstd" and not open_zstd:
            import pyarrow as pa  # An extra, which the Spark path does without.

            with pa.input_stream(file, compression=codec) as stream:
                yield stream
        elif codec == "gzip":
            yield gzip.GzipFile(fileobj=file, mode="rb")
        else:
            yield bz2.BZ2File(file) if codec == "bz2" else file
