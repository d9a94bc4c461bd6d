"""The way in: `read_results`."""

import hashlib
import math
import numbers
import re
from collections.abc import Mapping

import pandas as pd

from kcjax._files.cells import Cells
from kcjax._files.decoding import decode
from kcjax._files.delimited import split_text
from kcjax._files.headings import FIELDS
from kcjax._files.layouts import assemble
from kcjax._files.locate import Table, locate_table
from kcjax._files.messages import ReadError
from kcjax._files.ncb import is_ncb, read_ncb
from kcjax._files.source import Input, Source, load
from kcjax._files.workbooks import is_workbook, split_workbook


def read_results(
    path: Input,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    k: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_unreadable: bool = False,
) -> pd.DataFrame:
    r"""Read laboratories' results from delimited text, a workbook or an .ncb file.

    The format, separator, decimal mark and columns are found from the content. Where a
    file can be read in two ways, an error says which option settles it.

    Parameters
    ----------
    path : str, path or open file
        The file, or ``"-"`` for standard input. Wrap pasted text in `io.StringIO`.
    sheet : str, optional
        The name of a workbook's sheet. Needed when several hold results.
    columns : mapping, optional
        The file's header for any of ``lab``, ``value``, ``u``, ``U``, ``k``, ``type_a``,
        ``type_b``, ``sd``, ``n``, ``dof``, ``include``, ``exclude``, ``measurand``,
        ``unit`` and ``replicate``. Add ``_rel`` to a relative uncertainty, as in ``u_rel``.
    k : float, optional
        The coverage factor of expanded uncertainties for which the file gives none.
        Use 1 to declare them standard.
    decimal : {".", ","}, optional
        The decimal mark, where the file does not settle it.
    encoding : str, optional
        The encoding of a text file, where the one detected is wrong.
    skip_unreadable : bool, default False
        Leave out rows with a cell that cannot be read, and list them in the notes.

    Returns
    -------
    DataFrame
        By laboratory: ``value``, the combined standard uncertainty ``u`` and, where the
        file gives them, ``type_b``, ``n``, ``dof``, ``include`` and ``measurand``, with
        ``unit`` if the measurands' units differ. Its ``attrs`` hold ``source``, ``sha256``,
        ``read_as`` (which column was read as what), ``notes`` (all that was skipped,
        ignored or assumed) and ``unit``, if known.

    Raises
    ------
    ReadError
        If the file cannot be read without guessing, or is above 100 MB.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import io
    >>> table = read_results(io.StringIO("NMI;Result (g);U (k=2)\nA;1,5;0,2\nB;1,7;0,4"))
    >>> table["u"].tolist(), table.attrs["unit"]
    ([0.1, 0.2], 'g')
    >>> table.attrs["read_as"]["u"]
    "column 'U (k=2)' divided by 2"
    """
    chosen = dict(columns or {})
    _check_options(chosen, k, decimal)
    source = load(path)
    notes: list[str] = []
    found = _find_table(source, None if sheet is None else str(sheet), chosen, encoding, notes)
    cells = Cells(found, decimal, notes)
    table = assemble(cells, None if k is None else float(k), skip_unreadable)
    table.attrs.update(
        source=source.name, sha256=hashlib.sha256(source.data).hexdigest(), notes=notes
    )
    return table


def _check_options(columns: Mapping[str, str], k: object, decimal: str | None) -> None:
    for field, header in columns.items():
        if field not in FIELDS:
            raise ReadError(
                f"Unknown field {field!r} in --column (columns= in Python). Our field comes "
                f"first, then your header. The fields are {', '.join(FIELDS)}."
            )
        if not isinstance(header, str) or not header.strip():
            raise ReadError(f"The column for {field} must be a header's text, not {header!r}.")
    if len(set(columns.values())) < len(columns):
        raise ReadError("--column (columns= in Python) gives one header to two fields.")
    if k is not None and not (isinstance(k, numbers.Real) and 0 < float(k) < math.inf):
        raise ReadError(f"--k (k= in Python) must be a positive number, not {k!r}.")
    if decimal not in (None, ".", ","):
        raise ReadError(f"--decimal (decimal= in Python) must be '.' or ',', not {decimal!r}.")


def _find_table(
    source: Source,
    sheet: str | None,
    columns: Mapping[str, str],
    encoding: str | None,
    notes: list[str],
) -> Table:
    if source.text is None and is_workbook(source.data):
        return locate_table(split_workbook(source.data, sheet, columns, notes), columns, notes)
    if sheet is not None:
        raise ReadError(f"{source.name} is not a workbook: leave out --sheet (sheet= in Python).")
    text = decode(source.data, encoding, notes) if source.text is None else source.text
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if re.search(r"[\x00-\x08\x1b]|\A%PDF", text):
        raise ReadError(f"{source.name} has control codes: it is neither text, .xlsx nor .ods.")
    if not is_ncb(text):
        return locate_table(split_text(text, columns), columns, notes)
    if columns:
        raise ReadError("An .ncb file has no headers: leave out --column (columns= in Python).")
    return read_ncb(text, notes)
