"""Find the tables in a grid: one, or one for each measurand that has its own columns."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from kcjax._files.account import Account
from kcjax._files.grid import Grid, Row, without
from kcjax._files.layout import names, selection, values
from kcjax._files.layout.beside import read_beside
from kcjax._files.layout.captions import read_captions
from kcjax._files.layout.choices import apply_choices
from kcjax._files.layout.coverage import settle_coverage
from kcjax._files.layout.derived import as_published, question_equivalence
from kcjax._files.layout.formulas import question_formats, question_formulas
from kcjax._files.layout.header import (
    Header,
    find_header,
    guess_header,
    implied_header,
    read_header,
)
from kcjax._files.layout.inclusion import find_flags
from kcjax._files.layout.marks import apply_marks
from kcjax._files.layout.measurands import refuse_laboratory_blocks, split_blocks
from kcjax._files.layout.measurements import with_measurements
from kcjax._files.layout.row_names import Layout, RowNames
from kcjax._files.layout.rows import sort_rows
from kcjax._files.layout.scale import settle_scale
from kcjax._files.layout.slips import find_slips
from kcjax._files.layout.table import BLANK, Table, filled_down
from kcjax._files.layout.transposed import transpose
from kcjax._files.messages import ReadError, answer, listing, quote, row_answer
from kcjax._files.options import Options
from kcjax._files.words.columns import NAMING, UNCERTAINTIES, Column, changed, having, titles
from kcjax._files.words.vocabulary import UNCERTAIN, fold

TURNED = "Each laboratory has a column, so the table was turned: row 2 is column B."


def merit(grid: Grid, chosen: Mapping[str, str]) -> tuple[int, int]:
    """Rate how well rows read as a table, to choose between separators or sheets."""
    turned = transpose(grid, chosen)
    rows = turned[0].rows if turned else grid.rows
    header = find_header(rows, chosen)
    spaced = grid.spaced
    if header is None and implied_header(grid):
        return 1, 0
    found = header or guess_header(rows)
    if found is None or not found.score:
        return 0, 0 if spaced else sum(len(row.cells) > 1 for row in rows)
    # Spaces split any prose, so they only count where the next row lines up.
    below = rows[found.position + 1 : found.position + 3]
    if spaced and all(len(row.cells) != len(rows[found.position].cells) for row in below):
        return 0, int(header is not None and found.score > 1)
    if header is None:
        return 1 + found.score, -spaced
    if len(rows[header.position].filled()) == 1:
        return 2, -1 - spaced  # It may be a title, such as "Results".
    return 1 + header.score, int(not spaced)


def holds_results(grid: Grid, chosen: Mapping[str, str]) -> bool:
    """Tell whether a sheet has a header that names the values and something else."""
    score, named = merit(grid, chosen)
    return score > 2 and named == 1


def locate_tables(grid: Grid, options: Options, account: Account) -> list[Table]:
    """Account for every row and column of a grid."""
    upright, around = _upright(grid, options, account)
    options = _name_rows(upright.rows, partial(_layout, upright, options), options, account)
    header = read_header(upright._replace(rows=_remaining(upright.rows, options, account)), options)
    _record_header(header, options, account)
    above = grid.rows[:1] if grid.rows[0] in around else header.above
    account.title = _title(above, grid.separator)
    columns, rows, notes = _results(header, options, account)
    # The upper row of a header may say "k = 2" for columns that it was not joined to.
    groups = header.rows[:-1] if any(c.group and not c.k for c in columns) else []
    whole = Table({}, rows, grid.separator, options, account)
    whole.captions = [*around, *header.above, *groups, *notes, *grid.annotations]
    whole.filled = [column for column in columns if any(whole.texts(column))]
    tables = list(_by_measurand(whole, columns, header))
    if not tables:
        raise ReadError("There are no results below the header.")
    used = {column.index: column for table in tables for column in table.columns.values()}
    account.describe(column.with_field("") for column in columns if column.index not in used)
    if hidden := [used[index].title for index in sorted(used.keys() & upright.hidden_columns)]:
        account.note(f"Read hidden columns: {listing(hidden)}.")
    return tables


def _upright(grid: Grid, options: Options, account: Account) -> tuple[Grid, list[Row]]:
    if not grid.rows:
        raise ReadError("The file is empty.")
    if turned := transpose(grid, options.columns):
        account.transposed = True
        account.note(TURNED)
        for row in turned[1][:20]:
            account.note(f"Ignored a line beside the table: {quote(row.text())}.")
    return turned or (grid, [])


def _results(
    header: Header, options: Options, account: Account
) -> tuple[list[Column], list[Row], list[Row]]:
    """Return the columns with their values found, a row for each value, and the other rows."""
    columns = apply_choices(header.columns, header.body, options)
    if options.equivalence:
        columns = as_published(columns)
    if options.raw:
        columns = with_measurements(columns, header.body, account)
    replicates = values.replicate_columns(columns, options.raw)
    columns = changed(columns, replicates, field="value")
    account.describe(columns)
    columns = values.with_values(columns, header.body, options.raw, account)
    rows, notes = sort_rows(header.body, columns, options, account)
    if replicates:
        rows = values.stack_replicates(rows, replicates)
        account.note(f"Read columns {titles(replicates)} as replicates.")
    stacked = {column.index for column in replicates[1:]}
    return [column for column in columns if column.index not in stacked], rows, notes


def _by_measurand(whole: Table, columns: list[Column], header: Header) -> Iterator[Table]:
    blocks = split_blocks(columns)
    refuse_laboratory_blocks(blocks, whole.rows)
    for name, block in blocks.items():
        table = replace(whole, columns={}, faults={}, included={}, measurand=name)
        _leave_out_absent(table, block, len(blocks) > 1)
        if table.rows:
            try:
                _judge(table, block)
            finally:
                table.account.describe(column.with_field("") for column in table.unused)
                table.account.describe(table.columns.values())
            find_slips(table, header.columns)
            yield table


def _record_header(header: Header, options: Options, account: Account) -> None:
    numbers = [row.number for row in header.rows]
    account.cast("header", numbers)
    account.set_aside("note", header.above, "above the table")
    account.describe(header.columns)
    if not numbers:
        account.note("The table has no header, so its columns were read by position.")
    elif len(numbers) > 1:
        account.note(f"Read rows {numbers[0]} to {numbers[-1]} as the header.")
    if early := [r.number for r in (*header.above, *header.rows) if options.settles(r.number)]:
        message = f"Row {early[0]} is not below the header, so it cannot be a result."
        raise ReadError(message, rows=early)
    if not header.body:
        raise ReadError("There are no results below the header.")


def _title(above: list[Row], separator: str | None) -> str:
    """Return the first line above the table, unless it is a remark such as "All with k = 2"."""
    cells = above[0].filled() if above else []
    if len(cells) > 1 and separator not in (",", " "):
        return ""
    text = (", " if separator == "," else " ").join(cells).lstrip("# ")
    return "" if len(text) > 200 or "=" in text or UNCERTAIN.search(fold(text)) else text


def listed_table(
    columns: list[Column], rows: list[Row], options: Options, account: Account
) -> Table:
    """Return the table of a format whose fields are fixed, so that nothing is in doubt."""
    if options.columns:
        cure = answer("It is the right file", columns=None)
        raise ReadError("An .ncb file has no headers to choose.", cure)
    if unknown := set(options.ignore) - {c.key for c in columns if c.field not in ("value", "u")}:
        raise ReadError(f"The .ncb file has no list {min(unknown)!r} that can be ignored.")
    account.describe(c.with_field("") if c.key in options.ignore else c for c in columns)
    used = {column.field: column for column in columns if column.key not in options.ignore}
    options = _name_rows(rows, lambda: (columns, rows), options, account)
    return Table(used, _remaining(rows, options, account), ",", options, account)


def _layout(grid: Grid, options: Options) -> tuple[list[Column], list[Row]]:
    """Return the columns and rows with none dropped, so that no answer alters a row's name."""
    header = read_header(grid, options)
    with suppress(ReadError):
        return apply_choices(header.columns, header.body, options), header.body
    return header.columns, header.body


def _name_rows(rows: list[Row], layout: Layout, options: Options, account: Account) -> Options:
    row_names = RowNames(rows, layout)
    account.rows, account.name_rows = rows, row_names.names
    return row_names.look_up(options)


def _remaining(rows: list[Row], options: Options, account: Account) -> list[Row]:
    account.set_aside("dropped", [r for r in rows if r.number in options.drop_rows], "as asked")
    if len(options.drop_rows) == len(rows):
        raise ReadError("Every row was dropped.")
    return without(rows, options.drop_rows)


def _absent(table: Table, block: list[Column], wide: bool) -> list[Row]:
    """Recognise R's "PTB, NA, NA", and the blanks of one who measured only some measurands."""
    values = having(block, "value")
    spreads = [c for c in having(block, *UNCERTAINTIES) if c.measurand or not wide]
    nothing = {*BLANK, "-", "–", "—"} if wide else {"NA"}
    absent = table.rows if wide or not table.options.raw else []
    for column in (*values, *spreads):
        blank = nothing if column in values else {*nothing, ""}
        absent = [row for row in absent if row.cell(column.index) in blank]
    return absent


def _leave_out_absent(table: Table, block: list[Column], wide: bool) -> None:
    absent = _absent(table, block, wide)
    table.rows = without(table.rows, absent)
    if not absent:
        return
    labelled = replace(table, columns={c.field: c for c in having(block, "lab")[:1]})
    named = labelled.name(absent)
    if wide:
        table.note(f"There is no result for {table.measurand!r} in {named}.")
        return
    table.account.cast("dropped", absent)
    replicates = set(map(labelled.label, absent)) <= set(map(labelled.label, table.rows))
    if labelled.columns and replicates and not having(block, *UNCERTAINTIES):
        table.note(f"There is no result in {named}.")
    else:
        cure = row_answer("That is right", "drop", absent)
        table.doubt(f"Left out {named}, where the result is NA.", cure)


def _judge(table: Table, block: list[Column]) -> None:
    selection.select_columns(table, block)
    read_beside(table)
    selection.settle_uncertainties(table)
    _fill_down(table)
    names.release_false_artefact(table)
    names.choose_labels(table)
    question_formulas(table)
    question_formats(table)
    find_flags(table)
    apply_marks(table)
    if not table.rows:
        raise ReadError("Every row is marked as left out, and none has a result.")
    names.question_spellings(table, "laboratory", "lab")
    names.settle_circulation(table)
    captions = list(read_captions(table, numbered=not table.account.transposed))
    settle_coverage(table, captions)
    settle_scale(table, captions)
    question_equivalence(table)


def _fill_down(table: Table) -> None:
    for field in NAMING if table.has_replicates() or table.options.raw else NAMING[1:]:
        column = table.columns.get(field)
        if column and (texts := filled_down(table.texts(column))) != table.texts(column):
            rows = zip(table.rows, texts, strict=True)
            table.rows = [row.with_cell(column.index, text) for row, text in rows]
            table.note(f"Read each blank in column {column.title} as the name above it.")
