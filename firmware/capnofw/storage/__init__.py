"""What the handheld keeps in flash: its settings and its recordings."""
