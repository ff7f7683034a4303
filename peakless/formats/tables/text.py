"""From bytes to text, in an encoding that is told from the bytes."""

import json
import re
from contextlib import suppress

from peakless.errors import UnreadableFile

_OTHER_ALPHABETS = ["cp932", "cp1251", "gb18030", "cp949", "cp1253", "cp1255", "cp1256", "cp874"]
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][\x40-\x7b\x7d-\xff]*")
_DECLARED = re.compile(rb"\s*<[^\0]{0,1000}?(?:charset|encoding)=[\"']?([\w-]+)", re.IGNORECASE)
# In Windows-1252 these are signs, or letters that hardly occur. Beside a letter they are Polish or Czech.
_EASTERN = re.compile(
    rb"[A-Za-z][\xb9\xbf\xa3\xa5\xaf\x9c\x9f\x8c\x8f\x9d](?<!e\xa3)|[a-z]{2}\xb3|[zZ]\xb3|\xb3[a-z]|K\xe8|[a-z]\xf5(?![e-o])|\xe8[kaei\xed]"
)
_CYRILLIC_WORD = re.compile(
    rb"(?<![A-Za-z\x80-\xff])[\xc0-\xff\xa8\xb8\xb2\xb3\xaf\xbf\xaa\xba\xb7]{2,}(?![A-Za-z\x80-\xff])"
)
_JAPANESE = re.compile(r"(?<![a-z])[\u3040-\u30ff\u4e00-\u9fff](?![a-z])")


def decode(data: bytes) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    unicode = json.detect_encoding(data)
    with suppress(UnicodeDecodeError):
        return data.decode(unicode), unicode
    for encoding in _candidates(data) if unicode == "utf-8" else ():
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding), encoding
    raise UnreadableFile("This is not text in a known encoding, nor a workbook. Save it as UTF-8 CSV or as .xlsx.")


def _candidates(data: bytes) -> list[str]:
    # Rows of numbers say nothing about the encoding, and would drown what does.
    lines = [line for line in data[:2_000_000].splitlines() if not line.isascii()][:200] or [data[-2_000:]]
    words = list(dict.fromkeys(word for line in lines for word in _WORD.findall(line[:5_000])))
    sample, declared = b" ".join(words), _DECLARED.match(data)
    first = [declared[1].decode()] if declared and not declared[1].lower().startswith((b"utf", b"iso-8859-1")) else []
    if 2 * sum(map(_is_utf8, words)) > len(words):
        raise UnreadableFile("The file mixes UTF-8 with another encoding. Save all of it as UTF-8.")
    # A table has too few letters for statistics, so the likeliest encodings are told by the shape of their words.
    high = len(re.findall(rb"[\x80-\xff]", sample))
    if re.search(rb"[\x81-\x9f]", sample) and _JAPANESE.search(sample.decode("cp932", errors="ignore")):
        first.append("cp932")
    if 10 * len(b"".join(_CYRILLIC_WORD.findall(sample))) >= 8 * high:
        first.append("cp1251")
    if not re.search(rb"(?<![A-Za-z])[\x80-\xff]{4}", sample):
        return [*first, *(["cp1250"] if _EASTERN.search(sample) else []), "cp1252", "cp1250"]
    from charset_normalizer import from_bytes

    return first + [match.encoding for match in from_bytes(sample, cp_isolation=_OTHER_ALPHABETS, threshold=0.5)]


def _is_utf8(word: bytes) -> bool:
    return word.decode(errors="ignore").encode() == word
