"""Decode the bytes of a text file."""

import codecs
import re
import unicodedata

from rfsrc.data.readers.options import advice
from rfsrc.utils.messages import warn

_MARKS = {  # the mark of UTF-32 begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    "'cp1252' is Western European, 'cp1250' Central European, 'cp1251' Cyrillic, 'gbk' Chinese, "
    "'cp932' Japanese and 'cp949' Korean"
)
_SAMPLE = 4096
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_SAME_AS = {"\r\n": "\n", "\r": "\n", "\0": "", "\ufeff": "", "\xa0": " ", "\u202f": " "}


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """What `decode` gives, but that a line may end in CR LF. Plain text is not even copied."""
    is_plain = encoding is None and content.isascii() and b"\0" not in content
    if is_plain and not _CONTROL.search(content, 0, _SAMPLE) and not _has_lone_return(content):
        return content
    return decode(content, encoding).encode()


def _has_lone_return(content: bytes) -> bool:
    return b"\r" in content and re.search(rb"\r(?!\n)", content) is not None


def decode(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    declared = encoding or marked or _unmarked_utf16(content)
    if declared is None and len(_CONTROL.findall(content, 0, _SAMPLE)) > 3:
        raise ValueError(
            "it is not text, nor a file of R, Excel, Stata, SPSS, SAS or Parquet. Save it as CSV."
        )
    try:
        return normalise(content.decode(declared or "utf-8"))
    except UnicodeDecodeError as error:
        before = content[: error.start].decode(declared or "utf-8", "replace")
        line = normalise(before).count("\n") + 1
        if declared is None and _is_western(content):
            word = re.search(rb"\w{0,20}[\x80-\xff][\w\x80-\xff]{0,20}", content)
            assert word is not None
            warn(
                f"The file is not UTF-8, so it is read as cp1252: line {line} has "
                f"{word[0].decode('cp1252')!r}. Confirm or correct that with "
                f"{advice('encoding', 'cp1252')}."
            )
            return normalise(content.decode("cp1252"))
        raise ValueError(
            f"line {line} is not {declared or 'UTF-8'} text: it has the byte "
            f"{content[error.start]:#x}. Name the file's encoding, as in "
            f"{advice('encoding', 'cp1252')}; {_CODE_PAGES}."
        ) from None


def normalise(text: str) -> str:
    """One spelling for what looks the same: line ends, spaces and accents."""
    for odd, usual in _SAME_AS.items():
        text = text.replace(odd, usual)
    return unicodedata.normalize("NFC", text)


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and separators leave every other byte zero."""
    sample = content[:_SAMPLE]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) < len(sample) / 4 or min(even, odd) > len(sample) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_western(content: bytes) -> bool:
    """Whether accents stand one or two together, as in cp1252, and none of them is UTF-8."""
    other_script = re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content)
    return other_script is None and content.decode("utf-8", "ignore").isascii()
