"""Delimited tables with named columns, as spreadsheets, loggers and people write them."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from tropolink.arrays import Floats
from tropolink.errors import InputError, warn
from tropolink.limits import MAX_LINE_CHARACTERS
from tropolink.readers.columns import Column, Unit, header_key
from tropolink.readers.headers import (
    STARTS_AS_NUMBER,
    FoundColumn,
    Header,
    find_header,
    split_spaced,
)
from tropolink.readers.numbers import (
    decimal_mark_shown,
    is_missing,
    looks_grouped,
    missing_codes,
    parse_number,
    reads_either_way,
)
from tropolink.readers.options import DEFAULT_OPTIONS, FileOptions
from tropolink.readers.text import numbered_lines, quoted, read_text

_SUMMARY_ROW = re.compile(r"(?:grand )?(?:totals?|sum|average|mean):?", re.IGNORECASE)
_NUMBER_AND_UNIT = re.compile(r"([-+\u2212]?[\d.,]{1,30}) ?([^\d\s.,].{0,15})")
_HAS_CONTENT = re.compile(r"[^\W_]|[%°]")


@dataclass
class Table:
    """The columns that a reader asked for and the file has. Rows are in the file's order."""

    path: str | Path
    options: FileOptions
    found: dict[Column, FoundColumn]
    lines: list[int]
    """The line number of each row."""
    delimiter: str = ","
    preamble: str = ""
    """The text above the header."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: Column) -> bool:
        return column in self.found

    def error(self, row: int, cause_and_cure: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {cause_and_cure}")

    def select(self, rows: Sequence[int]) -> "Table":
        """A table of these rows only."""
        found = {
            column: FoundColumn(old.index, old.header, old.unit, [old.cells[row] for row in rows])
            for column, old in self.found.items()
        }
        lines = [self.lines[row] for row in rows]
        return Table(self.path, self.options, found, lines, self.delimiter, self.preamble)

    def text(self, column: Column) -> list[str]:
        """A column's cells, without spaces at their ends."""
        return self.found[column].cells

    def unit(self, column: Column) -> str | None:
        """The unit that the file, or else the user, names for a column."""
        return self.found[column].unit or (self.options.height_unit if column.is_height else None)

    def numbers(self, column: Column, *, unit: str | None = None, gaps: bool = True) -> Floats:
        """A column in the reader's unit and within its bounds, with NaN where a value is missing.

        `unit` is taken if the file names none. With `gaps=False` a missing value is refused.
        """
        written = self.written_numbers(column)
        found = self.found[column]
        scale, offset = self._conversion(column, unit) if np.isfinite(written).any() else Unit()
        with np.errstate(over="ignore"):
            values = written * scale + offset
        possible = np.isfinite(values) & (values >= column.low) & (values <= column.high)
        missing = np.isnan(written) | missing_codes(written, possible)
        for row in np.flatnonzero(~possible & ~missing)[:1]:
            low, high = ((bound - offset) / scale for bound in (column.low, column.high))
            raise self.error(
                row,
                f"{quoted(found.header)} is {quoted(found.cells[row])}, outside {low:g} to "
                f"{high:g}; correct the value, or the unit in the header",
            )
        if not gaps and missing.any():
            raise self.error(
                int(missing.argmax()), f"{quoted(found.header)} has no value; fill it in"
            )
        return np.where(missing, np.nan, values)

    def written_numbers(self, column: Column) -> Floats:
        """A column's numbers as they stand: not converted, and with missing-value codes left in."""
        found = self.found[column]
        mark = self.decimal_mark(column)
        if mark == ".":
            try:
                return np.array([cell or "nan" for cell in found.cells], dtype=float)
            except ValueError:
                pass
        numbers = np.empty(len(self))
        for row, cell in enumerate(found.cells):
            try:
                numbers[row] = parse_number(cell, mark)
            except ValueError:
                raise self.error(
                    row,
                    f"{quoted(found.header)} is {quoted(cell)}, which is not a number; "
                    "write one like -12.5, or leave the cell empty",
                ) from None
        return numbers

    def decimal_mark(self, column: Column) -> str:
        """The decimal mark that the column shows, or else the other columns, or else the user."""
        cells = self.text(column)
        others = (found.cells for found in self.found.values())
        if mark := decimal_mark_shown(cells):
            return mark
        row = next((row for row, cell in enumerate(cells) if reads_either_way(cell)), None)
        if row is None:
            return "."
        could_be_thousands = max(-column.low, column.high) >= 1000
        grouped = could_be_thousands and looks_grouped(cells)
        mark = decimal_mark_shown(chain.from_iterable(others))
        if mark and not (grouped and mark == cells[row][-4]):
            return mark
        if self.options.decimal_mark:
            return self.options.decimal_mark
        mark = cells[row][-4]
        if grouped or (could_be_thousands and (mark == "," or self.delimiter == ";")):
            raise self.error(
                row,
                f"the mark in {cells[row]} could be for decimals or for thousands; "
                'set files.decimal_mark to "." or ","',
            )
        return mark

    def _conversion(self, column: Column, fallback: str | None) -> Unit:
        if not column.units:
            return Unit()
        if unit := self.unit(column) or fallback or column.default_unit:
            return column.units[unit]
        header = quoted(self.found[column].header)
        if column.is_height:
            doubt, key = "could be in metres or feet", 'files.height_unit to "m" or "ft"'
        else:
            doubt, key = "names no unit", f'files.columns = {{ {header} = "{column.title}" }}'
        raise InputError(
            f"{self.path}: the column {header} {doubt}; "
            f"put the unit in its header, like {column.title}, or set {key}"
        )


def read_table(
    path: str | Path, columns: Sequence[Column], options: FileOptions = DEFAULT_OPTIONS
) -> Table:
    """Find `columns` in a file. It has every required one and at least one row, or is refused."""
    return parse_table(read_text(path, options.encoding), path, columns, options)


def parse_table(
    text: str, path: str | Path, columns: Sequence[Column], options: FileOptions = DEFAULT_OPTIONS
) -> Table:
    """As `read_table`, for text that is already read. `path` is for messages."""
    text = unicodedata.normalize("NFC", text)  # macOS may store an accent apart from its letter
    header = find_header(text, path, columns, options)
    preamble = "\n".join(line for _, line in islice(numbered_lines(text), header.line - 1))
    table = Table(path, options, header.found, [], header.delimiter, preamble)
    if not header.found:  # none was required, so the caller knows best what is amiss
        return table
    width = len(header.cells)
    short_rows = []
    for line, cells in _rows(text, path, header):
        if not table.lines and _take_units(cells, table):
            continue
        if any(cells[width:]) or (header.delimiter == " " and len(cells) < width):
            raise InputError(
                f"{path}, line {line}: {len(cells)} values stand under {width} column names; "
                "give each column one value, and do not separate decimal commas by commas"
            )
        if len(cells) < width:
            short_rows.append(len(table))
            cells += [""] * (width - len(cells))
        table.lines.append(line)
        for found in table.found.values():
            found.cells.append(cells[found.index])
    if short_rows == [len(table) - 1] and len(table) > 1 and not text.endswith("\n"):
        warn(f"{path}, line {table.lines[-1]}: the file ends within this row, so it is left out")
        table = table.select(range(len(table) - 1))
    if not table.lines:
        raise InputError(f"{path} has column names but no rows below them; export it again")
    for column, found in table.found.items():
        _take_unit_from_cells(column, found)
    return table


def _lines_below(text: str, path: str | Path, header: Header) -> Iterator[str]:
    for number, line in islice(numbered_lines(text), header.line, None):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}, line {number}: over {MAX_LINE_CHARACTERS:,} characters, the limit; "
                "a table has one row on each line"
            )
        is_comment = line.startswith("#") and not re.match(r"#[A-Z/0]{3,}[!?,;\t]", line)
        yield "" if is_comment else line + "\n"


def _records(text: str, path: str | Path, header: Header) -> Iterator[tuple[int, list[str]]]:
    lines = _lines_below(text, path, header)
    if header.delimiter == " ":
        yield from enumerate(map(split_spaced, lines), start=header.line + 1)
        return
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    line = header.line + 1
    try:
        for cells in reader:
            # A quote that is never closed swallows the rows after it.
            if header.line + reader.line_num > line and any(
                cell.count(header.delimiter) >= len(header.cells) - 1 and "\n" in cell.strip()
                for cell in cells
            ):
                raise csv.Error
            yield line, [cell.strip() for cell in cells]
            line = header.line + reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {line}: a quote is not closed; close it") from None


def _rows(text: str, path: str | Path, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows below the header, less empty ones, rules, totals and the header's repeats."""
    for line, cells in _records(text, path, header):
        first = next(filter(_HAS_CONTENT.search, cells), None)
        if first is not None and cells != header.cells and not _SUMMARY_ROW.fullmatch(first):
            yield line, cells


def _take_units(cells: list[str], table: Table) -> bool:
    """Whether this is a row of units. If so, the columns whose header names none take them."""
    if any(STARTS_AS_NUMBER.match(cell) and "/" not in cell[:2] for cell in cells):
        return False
    if not any(
        cell.startswith(("(", "[")) or any(column.unit_spelled(cell) for column in table.found)
        for cell in cells
    ):
        return False
    for column, found in table.found.items():
        if found.unit is None and found.index < len(cells):
            found.unit = column.unit_spelled(cells[found.index])
            if found.unit is None and column.default_unit and header_key(cells[found.index]):
                warn(
                    f"{table.path}: {quoted(cells[found.index])} under {quoted(found.header)} is "
                    f"not a known unit, so {column.default_unit} is taken"
                )
    return True


def _take_unit_from_cells(column: Column, found: FoundColumn) -> None:
    """Move a unit that is typed beside every number, as in "120 m", to the column."""
    numbers, written = [], set()
    for cell in found.cells if column.units else ():
        if match := _NUMBER_AND_UNIT.fullmatch(cell):
            written.add(match[2])
        elif not is_missing(cell):
            return
        numbers.append(match[1] if match else cell)
    unit = column.unit_spelled(written.pop()) if len(written) == 1 else None
    if unit and column.units[unit] == column.units[found.unit or unit]:
        found.unit, found.cells = unit, numbers
