"""Train a model on labelled recordings.

Example: capno train quality recordings/ --out quality.skops
"""
