"""The main loop, and what it needs to start, to notice its own lapses and to recover."""
