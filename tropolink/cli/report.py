"""`tropolink report`."""

from pathlib import Path
from typing import Annotated

import typer

from tropolink.cli.messages import printable
from tropolink.readers.files import home_expanded


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a sweep.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Default: report.html in DIR.")
    ] = None,
) -> None:
    """Write the report of a run or a sweep."""
    from tropolink.studies.sweep_result import SUMMARY, load_sweep

    folder = home_expanded(folder)
    if (folder / SUMMARY).exists() and not (folder / "summary.json").exists():
        written = load_sweep(folder).write_report(out)
    else:
        from tropolink.cli.progress import compile_notice
        from tropolink.report import write_report

        with compile_notice():
            written = write_report(folder, out)
    print(printable(f"Wrote {written}"))
