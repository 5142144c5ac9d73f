"""Screens, keys, lights and sound."""
