"""One module per command, each with a function `command`; a package is a command group."""
