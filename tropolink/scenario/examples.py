"""The bundled scenarios."""

import difflib
from pathlib import Path

from tropolink.errors import InputError

_PACKAGE = Path(__file__).parents[1]
# A wheel holds them inside the package, and a checkout beside it.
FOLDER = (_PACKAGE if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent) / "scenarios"


def examples() -> dict[str, str]:
    """Each bundled scenario's description, by name."""
    return {
        file.stem: file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for file in sorted(FOLDER.glob("*.toml"))
    }


def write_example(name: str, folder: str | Path = ".", *, force: bool = False) -> Path:
    """Copy a bundled scenario and its input files into a folder, and return the scenario's path.

    Files there that differ are replaced only with `force`.
    """
    names, name = list(examples()), name.removesuffix(".toml")
    if name not in names:
        near = "".join(f"did you mean {n}? " for n in difflib.get_close_matches(name, names, n=1))
        raise InputError(f"there is no example {name!r}; {near}choose from {', '.join(names)}")
    from tropolink.readers.files import home_expanded  # here, to keep it out of `--help`

    folder = home_expanded(folder)
    sources = [FOLDER / f"{name}.toml", *filter(Path.is_file, (FOLDER / name).rglob("*"))]
    copies = {folder / source.relative_to(FOLDER): source.read_bytes() for source in sources}
    for target, content in copies.items():
        if blocker := next((place for place in target.parents if place.is_file()), None):
            raise InputError(f"{blocker} is a file, not a folder; choose another folder")
        if target.is_dir() or (target.exists() and target.read_bytes() != content and not force):
            raise InputError(
                f"{target} exists and is not the example's; choose another folder, or use --force"
            )
    for target, content in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)
    return next(iter(copies))
