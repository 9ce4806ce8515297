"""From bytes in any usual encoding to UTF-8."""

import codecs
import re

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.words.months import month_number
from driftrader.data_feeds.reading.words.vocabulary import recognise

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Between code pages that make equal sense of a file, the earlier one wins.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "gb18030", "cp950", "cp932", "cp949", "euc-jp", "cp1254"),
    *("cp1253", "cp1255", "cp1256", "cp874", "koi8-r", "cp866", "iso8859-15", "iso8859-2"),
    *("mac-roman", "cp850"),
)
# Full-width, Arabic and Persian digits, and the marks that go between them.
_DIGITS = {zero + digit: str(digit) for zero in (0xFF10, 0x660, 0x6F0) for digit in range(10)}
_PLAIN_DIGITS = _DIGITS | {0xFF0D: "-", 0xFF0E: ".", 0xFF0F: "/", 0xFF1A: ":", 0x66B: "."}
_OTHER_DIGIT = re.compile(f"[{''.join(map(chr, _DIGITS))}]")
_MIXED = "UTF-8, with a few letters pasted in from Windows"
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 20_000
_NOT_TEXT = "this is not a text table. Use CSV, JSON, xlsx, Parquet or Feather, plain or zipped."


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """Return the text in UTF-8 with no byte-order mark, and the encoding that it had."""
    encoding = encoding or _detect(data)
    if encoding == _MIXED:
        text = data.decode(errors="surrogateescape")
        data, encoding = _STRAY_BYTE.sub(_as_cp1252, text).encode(), "utf-8"
    if not (encoding == "utf-8" and data.isascii()):
        try:
            data = with_plain_digits(data.decode(encoding).replace("\ufeff", "")).encode()
        except LookupError:
            raise DataError(f"--encoding {encoding!r} is unknown. Try utf-8 or cp1252.") from None
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(
                f"line {line}: the text is not valid {encoding}. Name its encoding with --encoding."
            ) from None
    if data.endswith((b"\x1a", b"\0")):  # The end-of-file mark of DOS, or padding.
        data = data.rstrip(b"\x1a\0")
    if b"\0" in data[:_SAMPLE_BYTES]:
        raise DataError(_NOT_TEXT)
    return data, encoding


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def with_plain_digits(text: str) -> str:
    return text.translate(_PLAIN_DIGITS) if _OTHER_DIGIT.search(text) else text


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_SAMPLE_BYTES]
    # In UTF-16, every second byte of digits and separators is zero.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in head.rstrip(b"\0"):
        raise DataError(_NOT_TEXT)
    return "utf-8" if data.isascii() or _decodes(data, "utf-8") else _code_page(data)


def _code_page(data: bytes) -> str:
    """Price files have too few letters for statistics alone, so known words decide first."""
    head = data[:_SAMPLE_BYTES]
    others = re.sub(r"[\0-\x7f]", "", head.decode(errors="surrogateescape"))
    if 4 * len(_STRAY_BYTE.findall(others)) < len(others):
        return _MIXED

    scores = {page: _known_words(head.decode(page, "replace")) for page in _CODE_PAGES}
    for page in sorted(scores, key=lambda page: -scores[page]):
        if scores[page] and _decodes(data, page):
            return page

    import charset_normalizer

    guesses = charset_normalizer.from_bytes(head, cp_isolation=list(_CODE_PAGES))
    plausible = [guess.encoding for guess in guesses]
    if "cp1252" in plausible:
        plausible.insert(0, "cp1252")
    return next(page for page in (*plausible, "latin-1") if _decodes(data, page))


def _known_words(text: str) -> int:
    cells = {cell for cell in re.split(r'[,;\t|"\r\n]', text) if not cell.isascii()}
    words = {word for cell in cells for word in re.findall(r"[^\W\d_]+", cell)}
    names = [cell for cell in cells if not any(map(str.isdigit, cell)) and "\ufffd" not in cell]
    # Dropping a garbled letter can leave a known name, so the accents must be on letters.
    meanings = [recognise(name) for name in names if not re.search(r"[^\w\0-\x7f]", name)]
    return (
        2 * sum(meaning is not None and not meaning.qualifier for meaning in meanings)
        + 2 * sum(month_number(word) is not None for word in words if not word.isascii())
        + bool(re.search(r"[€£¥] ?\d|\d\s?[€£¥]|\d[\xa0\u2019]\d", text))
    )


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
