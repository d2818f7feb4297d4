"""What the validation pieces share."""

from collections.abc import Iterable, Sequence
from pathlib import Path

DATA = Path(__file__).parents[3] / "shared" / "data"
FIGURES = Path(__file__).parents[2] / "docs" / "figures"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
