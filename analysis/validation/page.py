"""What the sections of the validation page share."""

from collections.abc import Iterable, Sequence
from pathlib import Path

_ROOT = Path(__file__).parents[2]
DATA = _ROOT.parent / "shared" / "data"
FIGURES = _ROOT / "docs" / "figures"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
