"""One message as one line of printable text: `#1>{"id": 7, "do": "hello"}*c0ffee12`.

Printable, so that no byte means anything to the console. It starts with `#`, so that a REPL
takes it for a comment. The host uses this module too.
"""

import json
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# `#`, the protocol's version, and the direction.
REQUEST = b"#1>"
REPLY = b"#1<"
# Enough to change every setting at once.
LONGEST_REQUEST = 320


def encode(mark: bytes, message: "dict[str, Any]") -> bytes:
    """The line break in front ends whatever stray text came before."""
    text = mark + json.dumps(message, separators=(",", ":")).encode()
    return b"\r\n" + text + ("*%08x\r\n" % crc32(text)).encode()


def decode(line: bytes) -> "dict[str, Any] | None":
    """The message in a line without its line break, whatever its mark; None if it is damaged."""
    if line[-9:] != ("*%08x" % crc32(line[:-9])).encode():
        return None
    try:
        message = json.loads(line[3:-9].decode())
    except ValueError:
        return None
    return message if isinstance(message, dict) else None
