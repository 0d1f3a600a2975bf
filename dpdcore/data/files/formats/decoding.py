"""From bytes in any encoding to UTF-8 with plain line ends."""

import codecs
import re

from charset_normalizer import from_bytes

from dpdcore.data.files.choices import Log
from dpdcore.data.files.formats.binary import refuse_binary
from dpdcore.errors import AmbiguityError
from dpdcore.messages import hint

ENCODINGS = (
    *("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"),
    *("cp1257", "mac_roman", "cp932", "gb18030", "cp949", "big5"),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "ÀÁÂÃÄÅÆÇÉÊÍÎÑÓÔÕÖØÚÜßàáâãäåæçèéêëìíîïñòóôõöøùúûüœ€£°²µºª–—‘’“”…\xa0"
_SAMPLE = 2**20


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("dpd-cp1252", _as_cp1252)


def to_utf8(data: bytes, log: Log) -> bytes:
    wide, sign = _marked(data)
    encoding, why = (log.choices.encoding, "") if log.choices.encoding else (wide, sign)
    refuse_binary(data[:_SAMPLE].decode(wide, "replace").encode() if wide else data)
    if encoding:
        data = _decode(data, encoding).encode()
    elif _is_utf8(data):
        encoding, why = "utf-8", "the whole file is valid UTF-8"
    else:
        encoding, why = _legacy(data), "it best fits the non-ASCII characters"
        text = data.decode(encoding, "dpd-cp1252")
        word = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text)
        log.note(
            "encoding",
            "The file is not valid UTF-8 and was read as {encoding}. If '{word}' looks wrong, "
            "choose another encoding{hint}.",
            encoding=encoding,
            word=word and word[0][:40],
            hint=hint("encoding"),
        )
        data = text.encode()
    log.decide("encoding", encoding, why, ENCODINGS)
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a").replace(b"\0", b"")
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _marked(data: bytes) -> tuple[str | None, str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, "the file starts with its byte-order mark"
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be", "every other byte is zero"
    return None, ""


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        question = f"The file is not {encoding} text ({error}). Which encoding is it in?"
    except (LookupError, ValueError):
        question = f"There is no encoding '{encoding}'. Which is meant?"
    raise AmbiguityError(question, "encoding", ENCODINGS)


def _legacy(data: bytes) -> str:
    """Judged on the fields that have bytes beyond ASCII; the numbers around them only blur it."""
    start = re.search(rb"[\x80-\xff]", data)
    offset = max(start.start() - 40, 0) if start else 0
    fields = re.split(rb'[\r\n\t,;"]', data[offset : offset + _SAMPLE])
    sample = b"\n".join(dict.fromkeys(field for field in fields if not field.isascii()))
    letters = re.findall(r"[^\x00-\x7f]", sample.decode("utf-8", "replace"))
    valid = [letter for letter in letters if letter != "\ufffd"]
    mostly_valid = len(valid) >= 0.75 * len(letters) or (valid and set(valid) <= set(_WESTERN))
    if mostly_valid or data.startswith(codecs.BOM_UTF8):
        return "utf-8"  # with stray bytes from an edit in another program
    accents = re.findall(r"[^\x00-\x7f]+", sample.decode("cp1252", "replace"))
    if all(len(run) <= 2 and set(run) <= set(_WESTERN) for run in accents):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=list(ENCODINGS[2:])).best()
    return best.encoding if best else "cp1252"
