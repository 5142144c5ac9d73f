"""Turn the line numbers of the joined module, capnofw.core, back into those of the source."""

from capnofw.ondemand import unpack

_JOINED = '"capnofw.core", line '


def with_sources(traceback: str) -> str:
    table = unpack("lines")
    first, *frames = traceback.split(_JOINED)
    if not table:
        return traceback
    for frame in frames:
        # The function's name is left out, since most have been swapped for others.
        number, rest = frame.split(",", 1)
        first += '"%s", line %d' % source_of(table, int(number)) + rest[rest.index("\n") :]
    return first


def source_of(table: bytes, line: int) -> "tuple[str, int]":
    """`table` names the modules in its first line. Then it has a byte for each joined line: how
    far that lies beyond the one before in the source. A 0 stands before each module.
    """
    names, steps = table.split(b"\n", 1)
    module, number = -1, 0
    for step in steps:
        if not line:
            break
        if step:
            line, number = line - 1, number + step
        else:
            module, number = module + 1, 0
    return names.split()[module].decode(), number
