"""The board's file system: littlefs on the emulated flash or, on CPython, a plain folder."""

import builtins
import os
import sys

from .fake_system import Overlay
from .flash import BLOCK_BYTES, PAGE_BYTES, Flash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_ENOSPC = 28


class LittleDisk:
    """Takes the place of the host's files, which stay within reach through `open_host` alone."""

    def __init__(self, image: str, blocks: int, blank: bool) -> None:
        self._vfs = __import__("vfs")
        self.open_host = self._vfs.VfsPosix().open
        self.flash = Flash(self.open_host(image, "r+b"), blocks)
        if blank:
            self._vfs.VfsLfs2.mkfs(self.flash.connect(), progsize=PAGE_BYTES)

    def mount(self) -> None:
        """Start afresh, as after a reset: what was not synced is lost."""
        filesystem = self._vfs.VfsLfs2(self.flash.connect(), progsize=PAGE_BYTES)
        self._vfs.umount("/")
        self._vfs.mount(filesystem, "/")
        os.chdir("/")
        sys.path[:] = ["", "/lib"]


class _LimitedFile:
    """Like littlefs, it needs a free block for each sync."""

    def __init__(self, file: "Any", free_blocks: "Any") -> None:
        self._file, self._free_blocks = file, free_blocks
        self.write, self.close = file.write, file.close

    def flush(self) -> None:
        if not self._free_blocks():
            raise OSError(_ENOSPC, "no space")
        self._file.flush()

    def __enter__(self) -> "Any":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class FolderDisk:
    """Has the size of the flash, but takes no time, and loses nothing with the power."""

    def __init__(self, folder: str, blocks: int) -> None:
        self.open_host = open
        self.flash = Flash(sys.stdin.buffer, blocks)  # never connected
        self._blocks = blocks
        os.chdir(folder)
        sys.path.insert(0, "")
        names = ("listdir", "mkdir", "remove", "rmdir", "stat")
        overlay: "Any" = Overlay(
            os,
            rename=lambda old, new: os.replace(self._local(old), self._local(new)),
            statvfs=self._statvfs,
            ilistdir=self._ilistdir,
            **{name: self._rooted(getattr(os, name)) for name in names},
        )
        sys.modules["os"] = overlay
        builtins.open = self._rooted(self._open)

    def mount(self) -> None:
        sys.path_importer_cache.clear()

    def _open(self, path: str, mode: str = "r", **options: "Any") -> "Any":
        file: "Any" = self.open_host(path, mode, **options)
        if mode != "wb":
            return file
        return _LimitedFile(file, lambda: self._statvfs("/")[3])

    def _local(self, path: "Any") -> "Any":
        return path.lstrip(b"/" if isinstance(path, bytes) else "/") or "."

    def _rooted(self, function: "Any") -> "Any":
        return lambda path="", *more, **options: function(self._local(path), *more, **options)

    def _ilistdir(self, path: str = "") -> "list[tuple[str, int, int, int]]":
        entries = [(entry.name, entry.stat()) for entry in os.scandir(self._local(path))]
        return [(name, stat.st_mode & 0xF000, 0, stat.st_size) for name, stat in entries]

    def _statvfs(self, path: str) -> "tuple[int, ...]":
        paths = [os.path.join(folder, name) for folder, _, names in os.walk(".") for name in names]
        free = max(0, self._blocks - sum(os.path.getsize(p) // BLOCK_BYTES + 1 for p in paths))
        return (BLOCK_BYTES, BLOCK_BYTES, self._blocks, free, free, 0, 0, 0, 0, 255)
