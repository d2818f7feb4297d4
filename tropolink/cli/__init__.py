"""Arguments, progress and messages. Nothing here that the Python API cannot do."""

from tropolink.cli.app import main

__all__ = ["main"]
