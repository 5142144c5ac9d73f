"""Rebuild the firmware's breath trees, which tell a breath from the other humps of the wave."""
