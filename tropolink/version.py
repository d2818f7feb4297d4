"""The package version, in one place for the build and the result files."""

__version__ = "0.1.0"
