"""Capnograms with exact geometry, and the firmware run over them."""

import numpy as np

from capnokit.analysis import analyze
from capnokit.recording import Recording


def trapezoids(count, period_s=4.0, *, top=38.0, base=0.0, edge_s=None, share=0.6, rate_hz=100):
    """Each period is baseline, then a straight upstroke, a plateau and a straight downstroke."""
    edge_s = edge_s or min(0.2, period_s / 6)
    foot = (1 - share) * period_s - edge_s
    corners = [0, foot, foot + edge_s, period_s - edge_s, period_s]
    t = np.arange(round(count * period_s * rate_hz)) / rate_hz
    return np.interp(t % period_s, corners, [base, base, top, top, base])


def flat(seconds, level=0.0, rate_hz=100):
    return np.full(round(seconds * rate_hz), float(level))


def run(*pieces, rate_hz=100, **options):
    return analyze(Recording(np.concatenate(pieces), rate_hz), **options)


def column(rows, name):
    return np.array([row[name] for row in rows], dtype=float)
