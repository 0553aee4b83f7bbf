"""Bytes from and to the disk: bounded on the way in, atomic on the way out."""

import errno
import gzip
import io
import os
import secrets
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

MAX_BYTES = 2**30

_GZIP = b"\x1f\x8b\x08"


def read_file(path: Path) -> bytes:
    """Read a file, and unpack it if it is gzip. Refuse one that is empty or too large."""
    check_size(size := path.stat().st_size)
    with path.open("rb") as file:
        content = _read_all(file, size)
    if content.startswith(_GZIP):
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as unpacked:
                content = _read_all(unpacked)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged or cut off: {error}") from None
    if not content:
        raise ValueError("the file is empty")
    return content


def suffix_of(name: str) -> str:
    """Return the suffix that tells a file's format: ".csv" for "a.CSV" and for "a.csv.gz"."""
    return Path(name.lower().removesuffix(".gz")).suffix


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"the content is above the limit of {MAX_BYTES >> 30} GiB; split the file")


def gzipped(pieces: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(wbits=16 + zlib.MAX_WBITS)  # 16 asks for gzip's header.
    yield from map(packer.compress, pieces)
    yield packer.flush()


def replace_file(path: Path, content: bytes | Iterable[bytes]) -> None:
    """Write a file, whole or in pieces, so that no reader and no crash ever finds half of it."""
    try:
        old = _replaceable(path)
        target = path.resolve()  # Through a link, not over it.
        partial = target.with_name(f".{secrets.token_hex(8)}.partial")
        try:
            _write(partial, [content] if isinstance(content, bytes) else content, old)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _read_all(file: io.BufferedIOBase, expected: int = 0) -> bytes:
    pieces = [file.read(expected)]
    size = len(pieces[0])
    while piece := file.read(2**20):  # In pieces, since a pipe has no size.
        pieces.append(piece)
        check_size(size := size + len(piece))
    return b"".join(pieces)


def _replaceable(path: Path) -> os.stat_result | None:
    """Check that a file may be replaced, and return its status, or None if there is none.

    Renaming over it would check nothing.
    """
    try:
        old = path.stat()
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(old.st_mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if not stat.S_ISREG(old.st_mode):
        raise OSError(errno.EINVAL, "Is a pipe or a device, not a file; choose another name")
    if not old.st_mode & 0o222 or not os.access(path, os.W_OK):  # The superuser may write anything.
        raise OSError(errno.EACCES, "Is write-protected; allow writing, or choose another name")
    return old


def _write(path: Path, pieces: Iterable[bytes], old: os.stat_result | None) -> None:
    with path.open("xb") as file:
        if old:  # First, so that private data are never open to others.
            _inherit(path, old)
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


def _inherit(path: Path, old: os.stat_result) -> None:
    """Give a file the group, owner and permissions of another, as far as is allowed."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(path, -1, old.st_gid)
        with suppress(OSError):
            os.chown(path, old.st_uid, -1)
    path.chmod(stat.S_IMODE(old.st_mode))
