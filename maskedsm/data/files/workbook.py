"""Read the rows of one sheet of an xlsx workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from ...errors import DataError
from ..headers import usual_role
from ..limits import MAX_FILE_ROWS, MAX_WORKBOOK_BYTES
from ..words import fold, shown, some
from .grid import HEAD, Grid, Row, collect, find_header, has_content, too_large


def read_workbook(content: bytes, sheet: str | int | None) -> tuple[Grid, str, list[str]]:
    """The table, the name of its sheet, and the other sheets that might have been meant."""
    try:
        import openpyxl
    except ImportError:
        raise DataError(
            "reading a workbook needs openpyxl. Install it with "
            "'pip install openpyxl' (the extra maskedsm[excel]), or save the sheet as CSV."
        ) from None

    def load(values: bool) -> Any:
        stream = io.BytesIO(content)
        return closing(
            openpyxl.load_workbook(stream, read_only=True, data_only=values, keep_links=False)
        )

    try:
        _check_archive(content)
        with warnings.catch_warnings():
            # These concern styles and extensions, which are not read.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            with load(values=True) as book:
                chosen, others = _choose(book.worksheets, sheet)
                grid = collect(_rows(chosen))
            if any(name and (cells == "").all() for name, cells in zip(grid.header, grid.cells.T)):
                with load(values=False) as book:
                    _refuse_uncomputed(book[chosen.title], grid)
    except (DataError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook surfaces as almost any error of zipfile, the XML parser or openpyxl.
        raise DataError(
            f"the file is not a readable xlsx workbook ({shown(str(error))}). Open it in a "
            "spreadsheet program and save it again as xlsx or CSV."
        ) from error
    return grid, chosen.title, others


def _check_archive(content: bytes) -> None:
    # zipfile never unpacks more of a member than its stated size.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MAX_WORKBOOK_BYTES:
        raise DataError(
            f"the workbook unpacks to {size / 2**20:,.0f} MB, and the limit is "
            f"{MAX_WORKBOOK_BYTES // 2**20} MB. Save the sheet as CSV."
        )


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs state a wrong size for the sheet, which would cut rows off.
    sheet.reset_dimensions()
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > MAX_FILE_ROWS:
            raise too_large("rows", MAX_FILE_ROWS)
        if row.count(None) < len(row):
            cells = ["" if cell is None else cell for cell in row]
            if has_content(cells):
                while cells[-1] == "":
                    cells.pop()
                yield line, cells


def _choose(sheets: list[Any], wanted: str | int | None) -> tuple[Any, list[str]]:
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        if isinstance(wanted, int) and 0 <= wanted < len(sheets):
            return sheets[wanted], []
        if isinstance(wanted, str) and fold(wanted) in map(fold, titles):
            return sheets[list(map(fold, titles)).index(fold(wanted))], []
        raise DataError(
            f"the workbook has no sheet {shown(wanted)}. Its sheets are {some(titles)}: name one "
            "with sheet=."
        )
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    promise = [_promise(sheet) for sheet in visible] if len(visible) > 1 else [0]
    best = [sheet for sheet, score in zip(visible, promise) if score == max(promise)]
    return best[0], [sheet.title for sheet in best[1:]]


def _promise(sheet: Any) -> int:
    """How much a sheet looks like records, rather than a cover or notes."""
    head = list(islice(_rows(sheet), HEAD))
    at = find_header(head)
    if at is None or at + 1 == len(head):
        return int(bool(head))
    header = head[at][1]
    return 2 + (len(header) > 1) + 2 * any(usual_role(str(name)) == "time" for name in header)


def _refuse_uncomputed(sheet: Any, grid: Grid) -> None:
    """A program that writes formulas without their results leaves the column looking empty."""
    empty = [j for j, cells in enumerate(grid.cells.T) if (cells == "").all()]
    for line, cells in islice(_rows(sheet), 2 * HEAD):
        for j in empty:
            if (
                line > grid.header_line
                and j < min(len(cells), len(grid.header))
                and str(cells[j]).startswith("=")
                and usual_role(grid.header[j])
            ):
                raise DataError(
                    f"column {shown(grid.header[j])} has a formula in line {line} whose result "
                    "is not stored in the file. Open the workbook in a spreadsheet program and "
                    "save it, or replace the formulas by values."
                )
