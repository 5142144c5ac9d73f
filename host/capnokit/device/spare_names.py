"""Names that cost a board nothing, because MicroPython has them in its ROM already.

Any other name stays in the heap for good, and the 621st makes their table grow by 4 kB. A build
that lacks one of these merely pays for it.
"""

from collections.abc import Container, Iterator
from itertools import chain, count

_IN_ROM = """
cos sin tan exp erf tau acos asin atan ceil cosh erfc fabs fmod log2 modf sinh sqrt tanh acosh
asinh atan2 atanh expm1 frexp gamma isinf isnan ldexp log10 trunc lgamma degrees radians isclose
copysign isfinite factorial phase polar imag real union rindex rsplit lstrip center isalpha isspace
islower isupper popitem discard reverse heappop heapify fromhex choice uniform randint heappush
issubset fromkeys popleft appendleft partition rpartition splitlines isdisjoint issuperset
difference intersection setdefault randrange getrandbits addressof bytes_at bytearray_at sizeof
hexlify unhexlify a2b_base64 calcsize unpack_from mktime gmtime localtime time_ns ticks_cpu sha256
digest getcwd chdir rmdir uname dupterm namedtuple deque vline hline poly ellipse scroll
INT8 INT16 INT32 INT64 UINT8 UINT16 UINT32 UINT64 BFINT8 BFINT16 BFINT32 BFUINT8 BFUINT16 BFUINT32
FLOAT32 FLOAT64 BF_POS BF_LEN
"""


def spare_names(taken: Container[str]) -> Iterator[str]:
    names = chain(_IN_ROM.split(), map("_{:x}".format, count()))
    return (name for name in names if name not in taken)
