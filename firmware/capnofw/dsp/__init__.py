"""Integer signal path: filter, breath detector, breath and window features. No I/O, no clock."""
