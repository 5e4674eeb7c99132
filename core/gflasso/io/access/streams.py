"""Expand compressed bytes, and never let a damaged stream end quietly."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from gflasso.errors import InputError
from gflasso.io.access import limits

CHUNK = 2**20
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
DAMAGE = (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class _Tracked:
    """Counts the bytes read and remembers the last few."""

    def __init__(self, raw: IO[bytes]) -> None:
        self.raw, self.count, self.tail = raw, 0, b""

    def read(self, size: int = -1) -> bytes:
        data = self.raw.read(size)
        self.count += len(data)
        self.tail = (self.tail + data[-len(BGZF_END) :])[-len(BGZF_END) :]
        return data


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.chunks, self.rest = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self.rest = self.rest or memoryview(next(self.chunks, b""))
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size


def _zstd(source: _Tracked) -> Iterator[bytes]:
    # The library's stream reader takes a truncated frame for the end of the file.
    import zstandard

    frame, data = None, b""
    try:
        while data := data or source.read(1024):  # small, since one byte can expand 30,000-fold
            frame = frame or zstandard.ZstdDecompressor().decompressobj()
            if chunk := frame.decompress(data):
                yield chunk
            frame, data = (None, frame.unused_data) if frame.eof else (frame, b"")
    except zstandard.ZstdError as error:
        raise OSError(str(error)) from None
    if frame is not None:
        raise EOFError


def _expand(source: Any, magic: bytes) -> Iterator[bytes]:
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        yield from _zstd(source)
        return
    stream = source
    if magic.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=source, mode="rb")
    elif re.match(rb"BZh[1-9]1AY&SY", magic):
        stream = bz2.BZ2File(source)
    elif magic.startswith(b"\xfd7zXZ\0"):
        stream = lzma.LZMAFile(source)  # noqa: SIM115
    yield from iter(lambda: stream.read(CHUNK), b"")
    # Cut between two blocks, a bgzip file is still valid gzip.
    if magic[:4] == BGZF_END[:4] and magic[12:14] == b"BC" and source.tail != BGZF_END:
        raise EOFError


def expanded(
    raw: Any, name: str, size: int, packed: int, tick: Callable[[float], None]
) -> io.BufferedReader:
    """The content of `raw`, which has `size` bytes and takes `packed` bytes on disk."""

    def chunks() -> Iterator[bytes]:
        source, total = _Tracked(raw), 0
        try:
            for chunk in _expand(source, raw.peek(16)[:16]):
                total += len(chunk)
                done = source.count / max(size, 1)
                limits.check_bytes(name, total, int(done * packed))
                tick(min(done, 1.0))
                yield chunk
        except EOFError:
            raise InputError(
                f"{name} is truncated: its compressed data break off after {source.count:,} "
                "bytes. Copy or download it again."
            ) from None
        except DAMAGE as error:
            raise InputError(
                f"{name} is damaged within its first {max(source.count, 1):,} bytes ({error}). "
                "Copy or download it again."
            ) from None

    return io.BufferedReader(_Chunks(chunks()), CHUNK)
