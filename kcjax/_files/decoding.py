"""Turn bytes into text."""

import codecs
import re

from kcjax._files.messages import ReadError, option

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode by the caller's encoding, else the file's mark, UTF-8 or the likeliest code page."""
    encoding = encoding or _evident_encoding(data)
    if encoding is None:
        try:
            return data.decode()
        except UnicodeDecodeError:
            encoding = _likeliest_code_page(data)
            notes.append(
                f"The file is not UTF-8 and was read as {encoding}. If names or units look "
                f"wrong, give the encoding, such as {option('encoding', 'cp1250')}."
            )
    try:
        return data.decode(encoding)
    except LookupError:
        raise ReadError(f"Unknown text encoding {encoding!r}.") from None
    except UnicodeError as error:
        raise ReadError(
            f"The file is not valid {encoding} ({error}). Save it as UTF-8, or give its "
            f"encoding, such as {option('encoding', 'cp1250')}."
        ) from None


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits and separators in unmarked UTF-16 leave every other byte zero.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _likeliest_code_page(data: bytes) -> str:
    # A stray é, µ or ± is too little for a detector, which then picks exotic pages.
    # Other scripts show as runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = dict.fromkeys(re.split(rb"[\r\n\t,;]+", data[:1_000_000]))
    sample = b" ".join(word for word in words if not word.isascii())
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best() if sample else None
    return best.encoding if best else "cp1252"
