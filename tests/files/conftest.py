import io
import json
import re
import shlex
import warnings
from typing import NamedTuple
from unittest import mock

import pandas as pd
import pytest

from kcjax import ConsensusWarning, ReadError, read_results
from kcjax._files.preview import with_answer
from kcjax._notices import as_notice


@pytest.fixture
def read():
    """Read text or bytes as if they were a file."""

    def read(content, **options):
        stream = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
        return read_results(stream, **options)

    return read


@pytest.fixture
def assert_clean():
    """Compare with the table that every form of the sample must give, to the last bit."""
    clean = pd.DataFrame(
        {"value": [34.3, -2.9, 1034.53], "u": [1.03, 0.69, 0.5]},
        index=pd.Index(["NA", "007", "Métro"], name="lab"),
    )
    return lambda table: pd.testing.assert_frame_equal(table, clean, check_exact=True)


class Outcome(NamedTuple):
    """A table or None, and the notices that came with it."""

    table: pd.DataFrame | None
    notices: list

    @property
    def said(self):
        return [notice.spelled("terminal") for notice in self.notices]

    def column(self, name):
        return list(self.table.index if name == "lab" else self.table[name])

    def says(self, pattern):
        return bool(re.search(pattern, " ".join(self.said)))


def attempt(path, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_results(path, **options)
        except ReadError as error:
            return Outcome(None, [as_notice(error)])
    assert all(warning.category is ConsensusWarning for warning in caught)
    doubts = json.loads(json.dumps(table.attrs)).get("doubts", [])
    notices = [as_notice(doubt["notice"]) for doubt in doubts]
    assert [str(each.message) for each in caught] == [each["text"] for each in doubts] == notices
    return Outcome(table, notices)


def advice_in(notice):
    """Yield each answer's flags, as a user copies them from the terminal, and its keywords."""
    assert not re.search(r"--[a-z]|in Python", notice.cause())
    for remedy in notice.remedies:
        if remedy.reading and None not in remedy.reading.values():
            flags = remedy.spelled("terminal").rpartition(", give ")[2].removesuffix(".")
            yield shlex.split(flags), remedy.reading


def keywords_from(path, flags):
    """Return what the command line hands to the reader for these flags."""
    from typer.testing import CliRunner

    from kcjax._cli.app import app

    with mock.patch("kcjax._evaluation.dossier.preview", side_effect=ReadError("enough")) as reader:
        CliRunner().invoke(app, ["fit", str(path), *flags])
    return reader.call_args.kwargs


def follow(path, options, outcome, depth=3):
    """Assert that each piece of advice ends its message, and that one way leads to a table."""
    ends = []
    for message in outcome.notices:
        for flags, keywords in advice_in(message):
            assert keywords_from(path, flags) == keywords
            merged = with_answer(options, keywords)
            after = attempt(path, merged)
            assert message not in after.notices
            ends.append(
                after.table is not None or (depth > 0 and follow(path, merged, after, depth - 1))
            )
    return any(ends)


@pytest.fixture
def judge(tmp_path):
    """Read a file, and follow all the advice that it draws."""

    def judge(content, **options):
        path = tmp_path / "results"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        outcome = attempt(path, options)
        assert follow(path, options, outcome) or not any(map(list, map(advice_in, outcome.notices)))
        return outcome

    return judge
