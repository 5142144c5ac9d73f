"""The `capno` command. It parses and prints; the work is done by library functions."""
