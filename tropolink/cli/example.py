"""`tropolink example`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from tropolink.cli.messages import printable, say
from tropolink.scenario.examples import examples, write_example


def example(
    name: Annotated[str | None, typer.Argument(help="Leave it out for the list.")] = None,
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder to write to.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
) -> None:
    """List the bundled scenarios, or write one out with its files."""
    if name is None:
        for each, description in examples().items():
            print(f"{each:<10} {description}")
        say("Write one out with: tropolink example NAME")
        return
    path = write_example(name, out, force=force)
    print(printable(str(path)))
    say(f"Run it with: tropolink run {shlex.quote(str(path))} -o out/{path.stem}")
