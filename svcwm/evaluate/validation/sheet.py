"""The cells of a CSV file, however a spreadsheet saved it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from svcwm.errors import InputError
from svcwm.files import check_readable, read_text

DELIMITERS = ",;\t|"
MISSING = frozenset({"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "?", "\\n"})

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    path: Path
    header: list[str]
    rows: list[Row]
    """Each as long as the header."""
    decimal: str

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.path}, line {row.line}: {problem}")

    def number(self, row: Row, column: int) -> float | None:
        """None for an empty cell."""
        cell = row.cells[column]
        if cell.lower() in MISSING:
            return None
        value = parse_number(cell, self.decimal)
        if value is None:
            raise self.error(row, f"{self.header[column]!r} holds {cell!r}, which is not a number")
        return value


def read_sheet(
    path: Path, is_header: Callable[[list[str]], bool], *, encoding: str | None, decimal: str | None
) -> Sheet | None:
    """The table below the first row that `is_header` accepts. None if there is no such row."""
    text = _read_text(path, encoding)
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*[\r\n]', text, re.IGNORECASE)
    tables = []
    for delimiter in declared[1] if declared else DELIMITERS:
        rows = _rows(path, text, delimiter)
        start = next((index for index, row in enumerate(rows) if is_header(row.cells)), None)
        if start is not None:
            tables.append((delimiter, rows[start].cells, rows[start + 1 :]))
    if not tables:
        return None
    delimiter, header, rows = max(tables, key=lambda table: len(table[1]))
    rows = [row for row in rows if row.cells != header]
    for row in rows:
        if len(row.cells) > len(header):
            raise InputError(
                f"{path}, line {row.line}: {len(row.cells)} cells under {len(header)} column names; "
                f"put quotes round cells that hold {delimiter!r}"
            )
        row.cells.extend([""] * (len(header) - len(row.cells)))
    return Sheet(path, header, rows, decimal or _decimal_mark(path, rows, delimiter))


def _read_text(path: Path, encoding: str | None) -> str:
    check_readable(path)
    if path.is_file():
        with path.open("rb") as file:
            if file.read(4) in _WORKBOOK_SIGNATURES:
                raise InputError(f"{path}: is a workbook or an archive: save the sheet as CSV")
    try:
        # Digits are alike in all code pages, so a wrong guess can spoil only names.
        text = read_text(path, fallback=encoding or "cp1252")
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def _rows(path: Path, text: str, delimiter: str) -> list[Row]:
    """Without empty rows, and without the empty cells that end a row."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for record in reader:
            cells = [_cell(cell) for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return rows


def _cell(text: str) -> str:
    """Undoes the two ways in which spreadsheets keep a cell from being read as a formula or a number."""
    text = re.sub(r"\s", " ", text).strip()
    guarded = re.fullmatch(r"""="(.*)"|'([=+\-@\d].*)""", text)
    return (guarded[1] or guarded[2] or "") if guarded else text


def parse_number(cell: str, decimal: str) -> float | None:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    text = re.sub(r"\s*(%|db)$", "", text, flags=re.IGNORECASE)
    mark, group = re.escape(decimal), f"[ '’{',' if decimal == '.' else '.'}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    if not re.fullmatch(rf"[+-]?({whole}({mark}\d*)?|{mark}\d+)([eE][+-]?\d+)?", text):
        return None
    value = float(re.sub(group, "", text).replace(decimal, "."))
    return value if math.isfinite(value) else None


def _decimal_mark(path: Path, rows: list[Row], delimiter: str) -> str:
    """The mark that some cell proves, as 0,5 does and 1,234 does not."""
    proofs = {".": 0, ",": 0}
    doubt = None
    for row in rows:
        for cell in row.cells:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if (point is None) != (comma is None):
                proofs["." if comma is None else ","] += 1
            elif point != comma and (delimiter != "," or "," in cell):
                doubt = doubt or (row.line, cell)
    if doubt and not any(proofs.values()):
        raise InputError(
            f"{path}, line {doubt[0]}: {doubt[1]!r} may have decimals or thousands; "
            "give --decimal point or --decimal comma"
        )
    return "," if proofs[","] > proofs["."] else "."
