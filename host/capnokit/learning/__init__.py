"""Fit, validate and store a model of any table. Nothing here knows of CO2 or of heartbeats."""
