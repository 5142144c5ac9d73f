"""Train, validate and store models. docs/training.md is the guide.

The tasks are in `quality` and `obstruction`. The other modules know nothing of CO2, and serve the
severity and apnea models too.
"""
