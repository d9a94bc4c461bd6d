"""Reading files: bytes in, a table of results out."""

from kcjax._files.messages import ReadError
from kcjax._files.reader import read_results

__all__ = ["ReadError", "read_results"]
