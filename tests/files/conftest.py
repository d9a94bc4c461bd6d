import io

import pandas as pd
import pytest

from kcjax._files import read_results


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
