"""Names that differ only in how they were typed. The reader imports this, so it needs no JAX."""

import re
import unicodedata


def bare_name(name: object) -> str:
    """Strip a name of what varies when it is typed again: case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    # A sign or a separator that goes before a digit may tell two names apart.
    return re.sub(r"\s|[\W_](?!\d)|(?<=[^\W\d])[-_.]", "", text)
