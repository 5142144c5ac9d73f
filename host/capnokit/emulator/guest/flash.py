"""NOR flash that can lose power, as a block device for littlefs. Imports nothing.

    flash = Flash(io.BytesIO(b"\\xff" * 4096 * 352), 352)
    vfs.VfsLfs2.mkfs(flash.connect(), progsize=PAGE_BYTES)
    filesystem = vfs.VfsLfs2(flash.connect(), progsize=PAGE_BYTES)
    flash.cut_at = flash.operations + 7    # the 7th program or erase is torn and raises PowerLost

`connect` again to switch the power back on.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import BinaryIO

BLOCK_BYTES = 4096
PAGE_BYTES = 256

_EIO = -5
_COUNT, _SIZE, _ERASE = 4, 5, 6
_ERASED = b"\xff" * BLOCK_BYTES


class PowerLost(BaseException):
    """Not an Exception, so that the code under test does not catch it."""


class Flash:
    """`busy` hears of each operation: 0 for an erase, else the number of pages programmed."""

    def __init__(
        self, cells: "BinaryIO", blocks: int, busy: "Callable[[int], None] | None" = None
    ) -> None:
        self.cells = cells
        self.blocks = blocks
        self.busy = busy
        self.operations = 0
        self.cut_at: "int | None" = None
        self.on_cut: Callable[[], None] | None = None
        self.failing = False
        self.connection: "Connection | None" = None

    def connect(self) -> "Connection":
        """Return a new block device. Files left open on an earlier one can no longer write."""
        self.connection = Connection(self)
        return self.connection

    def change(self, address: int, data: bytes, pages: int) -> int:
        if self.failing:
            return _EIO
        self.operations += 1
        self.cells.seek(address)
        if self.operations == self.cut_at:
            self.cells.write(data[: (self.operations * 97 + address // BLOCK_BYTES) % len(data)])
            self.connection = self.cut_at = None
            if self.on_cut:
                self.on_cut()
            raise PowerLost
        self.cells.write(data)
        if self.busy:
            self.busy(pages)
        return 0


class Connection:
    def __init__(self, flash: Flash) -> None:
        self._flash = flash

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        if self._flash.connection is not self:
            return _EIO
        self._flash.cells.seek(block * BLOCK_BYTES + offset)
        self._flash.cells.readinto(buffer)  # type: ignore[attr-defined]
        return 0

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> int:
        if self._flash.connection is not self:
            return _EIO
        pages = (len(data) + PAGE_BYTES - 1) // PAGE_BYTES
        return self._flash.change(block * BLOCK_BYTES + offset, data, pages)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _COUNT:
            return self._flash.blocks
        if operation == _SIZE:
            return BLOCK_BYTES
        if operation != _ERASE:
            return 0
        if self._flash.connection is not self:
            return _EIO
        return self._flash.change(block * BLOCK_BYTES, _ERASED, 0)
