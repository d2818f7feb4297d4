from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def samples():
    """The folder of synthetic files, one in each format."""
    return Path(__file__).parent / "samples"


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def write(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
