"""The way in: `read_results`."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from kcjax._files.account import Account
from kcjax._files.formats import as_text
from kcjax._files.formats.delimited import split_text
from kcjax._files.formats.ncb import is_ncb, read_ncb
from kcjax._files.formats.workbooks import split_workbook
from kcjax._files.layout.locate import TURNED, holds_results, listed_table, locate_tables, merit
from kcjax._files.layout.table import Table
from kcjax._files.messages import ReadError
from kcjax._files.options import Options, check_options
from kcjax._files.results.assemble import assemble
from kcjax._files.source import Input, Source, load
from kcjax._notices import Notice
from kcjax._warnings import warn


def read_results(
    path: Input,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    k: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_unreadable: bool = False,
    ignore: str | Sequence[str] | None = None,
    keep_rows: int | str | Sequence[int | str] | None = None,
    exclude_rows: int | str | Sequence[int | str] | None = None,
    drop_rows: int | str | Sequence[int | str] | None = None,
    date_order: str | None = None,
    pool_replicates: bool = False,
    circulation: bool = False,
    raw: bool = False,
    equivalence: bool = False,
) -> pd.DataFrame:
    r"""Read laboratories' results from delimited text, a workbook or an .ncb file.

    The format, separator, decimal mark and columns are found from the content. Whatever
    could alter the result is understood or questioned: a likely reading comes with a warning,
    and an open question is an error. Both say which options settle it.

    Parameters
    ----------
    path : str, path or open file
        The file, or ``"-"`` for standard input. Wrap pasted text in `io.StringIO`.
    sheet : str, optional
        The name of a workbook's sheet. Needed when several hold results.
    columns : mapping, optional
        The file's header for any of ``lab``, ``value``, ``u``, ``U``, ``k``, ``type_a``,
        ``type_b``, ``sd``, ``n``, ``dof``, ``variance``, ``sample_variance``, ``include``,
        ``exclude``, ``measurand``, ``artefact``, ``date``, ``unit``, ``replicate``, ``level``,
        ``r``, ``reference``, ``u_reference``, ``U_reference`` and ``shared_<source>``.
        Add ``_rel`` or ``_abs`` to declare an uncertainty relative or absolute, as in ``u_rel``.
        The header ``"no. 3"`` means the third column.
    k : float, optional
        The coverage factor of expanded uncertainties for which the file gives none.
        Use 1 to declare them standard.
    decimal : {".", ","}, optional
        The decimal mark, where the file does not settle it.
    encoding : str, optional
        The encoding of a text file, where the one detected is wrong.
    skip_unreadable : bool, default False
        Leave out rows with a cell that cannot be read, and list them in the notes.
    ignore : str or list of str, optional
        The headers of columns that do not matter.
    keep_rows, exclude_rows, drop_rows : int, str or list of them, optional
        Rows that are to count whatever they look like, to stay out of the reference value, or
        not to be read at all: by name, as in ``"PTB | Pb"``, or by the number an editor shows.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where the dates do not settle it.
    pool_replicates : bool, default False
        Give all laboratories their pooled standard deviation in place of their own.
    circulation : bool, default False
        Read the file for `LeastSquares`: a lone ``Artefact`` column does not mean separate
        measurands, and every date must be readable.
    raw : bool, default False
        Keep a row for each measurement, as `ProficiencyTest`, `Precision`, `Homogeneity` and
        `Stability` take it. Nothing is averaged, a missing value or uncertainty is NaN, and
        ``k``, ``censored``, ``sd`` and ``n`` are kept.
    equivalence : bool, default False
        Read the published degrees of equivalence, D and U(D), as the first table of a `link`.

    Returns
    -------
    DataFrame
        By laboratory: ``value``, the combined standard uncertainty ``u`` and, where the
        file gives them, ``type_b``, ``n``, ``dof``, ``include``, ``measurand``, ``artefact``,
        ``date``, ``reference``, ``u_reference`` and ``shared_<source>``, with ``unit`` if the
        measurands' units differ. Its ``attrs`` hold ``source``, ``sha256``, ``read_as`` (which
        column was read as what), ``notes`` (all that was skipped, ignored or assumed) and, where
        there are any, ``unit``, ``title``, ``reported`` and ``doubts``.

    Warns
    -----
    ConsensusWarning
        For each reading that is likely but not certain.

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
    options = check_options(**{name: given for name, given in locals().items() if name != "path"})
    account = Account()
    table = read_source(load(path), options, account)
    for doubt in account.doubts:
        warn(doubt.notice())
    return table


def read_source(source: Source, options: Options, account: Account) -> pd.DataFrame:
    """Read the input, recording in `account` what became of each row and column."""
    try:
        table = assemble(_find_tables(source, options, account))
    except ReadError as error:
        message, answers, rows, columns = account.placed(error.doubt)
        if account.transposed and rows:
            message = Notice(f"{TURNED} ", message)
        raise ReadError(message, *answers, rows=rows, columns=columns) from error.__cause__
    finally:
        account.doubts = list(map(account.placed, account.doubts))
    digest = hashlib.sha256(source.data).hexdigest()
    table.attrs.update(source=source.name, sha256=digest, notes=account.notes)
    if account.title:
        table.attrs["title"] = account.title
    if account.doubts:
        table.attrs["doubts"] = [doubt.to_plain() for doubt in account.doubts]
    return table


def _find_tables(source: Source, options: Options, account: Account) -> list[Table]:
    text = as_text(source, options, account)
    if text is None:
        suits = partial(holds_results, chosen=options.columns)
        grid = split_workbook(source.data, options.sheet, suits, account)
    elif is_ncb(text):
        return [listed_table(*read_ncb(text, account), options, account)]
    else:
        grid = split_text(text, partial(merit, chosen=options.columns))
    return locate_tables(grid, options, account)
