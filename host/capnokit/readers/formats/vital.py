"""VitalDB's .vital files, as Vital Recorder writes them."""

import io
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers.channels import Channel, Offer, Request, choose
from capnokit.readers.source import Source, refusing_damage
from capnokit.readers.time.even_grid import join_blocks
from capnokit.recording import FloatArray
from capnokit.start import Start

_WAVE, _NUMBER = 1, 2
_LAST_FLOAT_FORMAT = 2
_STAMP_JITTER_S = 0.1
_INVALID_FROM = 4e9


def recognises(source: Source) -> bool:
    """The signature, then a small 32-bit version number."""
    return source.head[:4] == b"VITA" and source.head[5:8] == bytes(3)


def read(source: Source, request: Request) -> Channel:
    try:
        from vitaldb import VitalFile
    except ImportError as error:
        remedy = "Install it with: pip install vitaldb"
        raise CapnoError(source.path, "needs the vitaldb package", remedy) from error

    def tracks(**options: object) -> dict[str, Any]:
        file = VitalFile()
        # The library reports damage by printing, which would spoil --json.
        with redirect_stdout(io.StringIO()):
            if not file.load_vital(str(source.path.absolute()), **options):
                raise ValueError("not a whole .vital file")
        return dict(file.trks)

    with refusing_damage(source.path, ".vital"):
        listed = [(n, t) for n, t in tracks(header_only=True).items() if t.type in (_WAVE, _NUMBER)]
        offers = [Offer(i, n, t.srate if t.type == _WAVE else 0) for i, (n, t) in enumerate(listed)]
        offer = choose(source.path, offers, request)
        if not offer.rate_hz:
            cause = f"holds only a trend for {request.wanted.noun}, not the wave"
            raise CapnoError(source.path, cause, "Record the waveform, or choose it with --column.")
        track = tracks(track_names=[offer.heading])[offer.heading]
        records = sorted(track.recs, key=lambda record: record["dt"])
        if not records:
            cause = f"has no samples in track {offer}"
            raise CapnoError(source.path, cause, "Choose another track with --column.")
        rate_hz = float(f"{offer.rate_hz:.7g}")  # stored in single precision
        blocks = [_physical(record["val"], track) for record in records]
        starts_s = [record["dt"] for record in records]
        slack_s = max(1.5 / rate_hz, min(_STAMP_JITTER_S, len(blocks[0]) / rate_hz / 2))
        values = join_blocks(source.path, starts_s, blocks, rate_hz, slack_s)
        start = Start.at_epoch(starts_s[0])
        return Channel(offer.heading, values, rate_hz, track.unit or None, start=start)


def _physical(samples: Any, track: Any) -> FloatArray:
    values = np.array(samples, dtype=np.float64)
    if track.fmt > _LAST_FLOAT_FORMAT:
        values = values * track.gain + track.offset
    values[values > _INVALID_FROM] = np.nan
    return values
