"""The `contagion` command. It parses, calls the library and prints.

The library is imported inside each command, so that `--help` answers at once.
"""

from contagion.cli._app import main

__all__ = ["main"]
