"""Turn bytes into text."""

import codecs
import re

from kcjax._files.account import Account
from kcjax._files.messages import ReadError, answer

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# In order of preference, where the detector cannot tell.
_CODE_PAGES = [f"cp{n}" for n in (1251, 949, 932, 936, 950, 1252, 1250, *range(1253, 1259), 874)]
# A Latin word with letters of another script in it.
_MIXED_WORD = "[A-Za-z][\u0370-\u0eff\u3040-\ud7ff]+[a-z]"
# Signs of the wrong page: symbols amid Cyrillic, half-width kana, kana or Han in Korean.
_GARBLED = {
    "cp1251": "[\ufffd]|[А-я][^\x00-\x7fЁ-џҐґ»”’–—]|[а-я][А-Я][а-я]",
    "cp932": "[\ufffd\uff61-\uff9f]",
    "cp949": "[\ufffd\u3040-\u30ff\u4e00-\u9fff\uf900-\ufaff]",
}
_CENTRAL = answer("It is in the Central European code page", encoding="cp1250")
_WESTERN = answer("It is in the Western code page", encoding="cp1252")


def decode(data: bytes, encoding: str | None, account: Account) -> str:
    """Decode by the caller's encoding, else the file's mark, UTF-8 or the likeliest code page."""
    encoding = encoding or _evident_encoding(data)
    if encoding is None:
        try:
            return data.decode()
        except UnicodeDecodeError as error:
            _refuse_damaged_utf8(data, error.start)
            encoding = _likeliest_code_page(data)
            account.note(
                f"The file is not UTF-8 and was read as {encoding}. If names or units look "
                "wrong, give its encoding, such as cp1250 for Central Europe."
            )
    try:
        return data.decode(encoding)
    except LookupError:
        raise ReadError(f"Unknown text encoding {encoding!r}.") from None
    except UnicodeError as error:
        raise ReadError(
            f"The file is not valid {encoding} ({error}). Save it as UTF-8, or give its encoding.",
            *(page for page in (_WESTERN, _CENTRAL) if page.options["encoding"] != encoding),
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
    pages = _possible_pages(sample)
    matches = from_bytes(sample, cp_isolation=pages) if sample and pages else None
    if not matches:
        return "cp1252"
    least = min(match.chaos for match in matches)
    tied = {page for m in matches if m.chaos == least for page in m.could_be_from_charset}
    return next((page for page in pages if tied & {page, codecs.lookup(page).name}), "cp1252")


def _possible_pages(sample: bytes) -> list[str]:
    """Rule out the pages that garble a sample, since a few names are little to go on."""
    pages = []
    for page in _CODE_PAGES:
        signs = _MIXED_WORD + "|" + _GARBLED.get(page, "\ufffd")
        if not re.search(signs, sample.decode(page, "replace")):
            pages.append(page)
    if "cp1251" in pages and re.fullmatch(rb"[\x00-\x7f\xa8\xb8\xc0-\xff]*", sample):
        return [page for page in pages if page.startswith("cp125")]
    return pages


def _refuse_damaged_utf8(data: bytes, start: int) -> None:
    """One stray byte must not turn every other accent in a UTF-8 file into nonsense."""
    text = data[:1_000_000].decode(errors="replace")
    bad = text.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 2 * bad:
        line = data.count(b"\n", 0, start) + 1
        raise ReadError(
            f"The file looks like UTF-8, but row {line} has a byte that is not. Retype that row, "
            "or give the encoding.",
            _WESTERN,
            rows=[line],
        )
