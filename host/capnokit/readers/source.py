"""An input file's bytes, unpacked if it is compressed."""

import bz2
import gzip
import lzma
import os
import stat
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from capnokit.errors import CapnoError, out_of_memory
from capnokit.files import COMPRESSED_SUFFIXES
from capnokit.readers import limits

_HEAD_BYTES = 2**16
_BLOCK_BYTES = 2**20
_ZIP = b"PK\x03\x04"
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}


@contextmanager
def refusing_damage(subject: str | os.PathLike[str], kind: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into a CapnoError.

    The library's own message is left out, as it may quote a patient's details from the file.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except CapnoError:
        raise
    except MemoryError as error:
        raise out_of_memory(subject) from error
    except PermissionError as error:
        cause = "cannot be read (permission denied)"
        raise CapnoError(subject, cause, "Check its permissions.") from error
    except Exception as error:
        cause = f"is a damaged or incomplete {kind} file"
        raise CapnoError(subject, cause, "Copy or export it again.") from error


class Source:
    """A file that exists, is not empty, and is within the limits of size."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.size = _size_of(self.path)
        """In bytes, once unpacked."""
        limits.check_bytes(self.path, self.size)
        self.is_workbook = self.is_npz = False
        self._unpack: Callable[[IO[bytes]], Any] | None = None
        with refusing_damage(self.path, "compressed"):
            self.head = self._read_head()
            """The first bytes, by which formats are told apart."""
            self._choose_unpacker()
            if self.compressed:
                self.head = self._read_head()
                self._measure()
        if not self.head:
            raise CapnoError(self.path, "is empty", "Copy or export it again.")

    @property
    def unpacked_path(self) -> Path:
        """The path without a suffix such as .gz: companion files are named after it."""
        packed = self.path.suffix.lower() in COMPRESSED_SUFFIXES
        return self.path.with_suffix("") if packed else self.path

    @property
    def compressed(self) -> bool:
        return self._unpack is not None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self.path.open("rb") as file, self._unpack(file) if self._unpack else file as stream:
            yield stream

    def read(self) -> bytes:
        with self.open() as stream:
            return stream.read()

    def blocks(self) -> Iterator[bytes]:
        with self.open() as stream:
            while block := stream.read(_BLOCK_BYTES):
                yield block

    def _read_head(self) -> bytes:
        with self.open() as stream:
            return stream.read(_HEAD_BYTES)

    def _choose_unpacker(self) -> None:
        for magic, unpack in _UNPACKERS.items():
            if self.head.startswith(magic):
                self._unpack = unpack
        if not self.head.startswith(_ZIP):
            return
        with zipfile.ZipFile(self.path) as archive:
            members = [m for m in archive.infolist() if not m.is_dir()]
        limits.check_bytes(self.path, sum(m.file_size for m in members), self.size)
        names = [m.filename for m in members if not m.filename.startswith("__MACOSX/")]
        if "xl/workbook.xml" in names:
            self.is_workbook = True
        elif names and all(name.endswith(".npy") for name in names):
            self.is_npz = True
        elif len(names) == 1:
            self._unpack = partial(_zip_member, name=names[0])
        else:
            cause = "is neither an .xlsx workbook nor an archive of one file"
            raise CapnoError(self.path, cause, "Unpack it, or save the data as .xlsx or CSV.")

    def _measure(self) -> None:
        """Unpack once without keeping anything, to find damage and excess before any parsing."""
        assert self._unpack is not None
        self.size = 0
        with self.path.open("rb") as file, self._unpack(file) as stream:
            while block := stream.read(_BLOCK_BYTES):
                self.size += len(block)
                limits.check_bytes(self.path, self.size, packed_size=file.tell())


def _zip_member(file: IO[bytes], name: str) -> IO[bytes]:
    return zipfile.ZipFile(file).open(name)


def _size_of(path: Path) -> int:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError) as error:
        raise CapnoError(path, "does not exist", "Check the path.") from error
    except (OSError, ValueError) as error:
        cause = f"cannot be read ({getattr(error, 'strerror', None) or error})"
        raise CapnoError(path, cause, "Check the path and its permissions.") from error
    if stat.S_ISDIR(status.st_mode):
        raise CapnoError(path, "is a folder, not a file", "Name the files in it.")
    if not stat.S_ISREG(status.st_mode):
        cause = "is a pipe or a device, not a file"
        raise CapnoError(path, cause, "Save the data to a file first, or use `capno record`.")
    return status.st_size
