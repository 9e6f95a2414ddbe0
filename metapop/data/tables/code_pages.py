"""Telling which code page a file that is not Unicode was written in.

A table has too few words for a statistical detector alone, which takes "Åland" for almost anything.
So each page is first charged for the spellings that it gives and that no language has.
"""

import re
import unicodedata
from collections import Counter
from itertools import pairwise

WESTERN = "cp1252"
NAMES = {
    WESTERN: "Western European (Windows-1252)",
    "cp1250": "Central European (Windows-1250)",
    "cp1257": "Baltic (Windows-1257)",
    "cp1254": "Turkish (Windows-1254)",
    "cp1253": "Greek (Windows-1253)",
    "cp1251": "Cyrillic (Windows-1251)",
    "mac_roman": "Western European (Mac Roman)",
    "cp932": "Japanese (Shift-JIS)",
    "gbk": "Chinese (GBK)",
    "iso8859_2": "Central European (ISO-8859-2)",
    "cp850": "Western European (DOS, CP850)",
    "koi8_r": "Cyrillic (KOI8-R)",
    "cp866": "Cyrillic (DOS, CP866)",
}
# The letters beyond a to z in each language.
WEST = (
    "åäöéüšž", "æøåé", "äöüßé", "àâçéèêëîïôûùœ", "áéíóúñü", "ãõáéíóúâêôçà", "àèéìòù", "àèéíòóúïüç",
    "áéíóúýðþæö", "áíóúýðæø", "äöõüšž",
)  # fmt: skip
CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
ALPHABETS = {
    WESTERN: WEST,
    "mac_roman": WEST,
    "cp850": WEST,
    "cp1250": CENTRAL,
    "iso8859_2": CENTRAL,
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "cp1254": ("çğıöşüâ",),
}
# The codes of the few thousand characters in everyday use.
EVERYDAY = {
    "cp932": ((b"\x81\x40", b"\x83\x96"), (b"\x88\x9f", b"\x98\x72")),
    "gbk": ((b"\xa1\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xd7\xf9")),
}
MOST_WORDS = 500
ODD_SIGN = re.compile(
    # A sign that tables do not use, or one that does not stand beside or between letters.
    r"[^\w\x00-\x7f\xa0°±×·´‘’“”„«»–—…€£§©®™•‰†№\u3000-\u303f・\uff01-\uff20]"
    r"|[£§©±](?=[^\W\d_]{2})|(?<=[^\W\d_])[£§±]"
    r"|(?<=[^\W\d_])[°×“”„«»©®™•‰†№](?=[a-z])|(?<=[^\W\d_])[„‰]"
    r"|(?<=[^\W\d_mrR])[¹²³¼½¾]|[¹²³¼½¾](?=[^\W\d_])|(?<=[^\W\d_]{2})[ºªµ]|[ºª](?=[a-z])|[ƒˆˇ]"
)
# What the letters of one page turn into in another, such as Czech ř into ø before a vowel.
ODD_SPELLING = re.compile(
    r"\b[ðÐòÒìÌňŇ]\w|[a-zà-ÿ]þ(?!ing)|[aeiou][òìøý]|ø[aií]|è[aeiou]|æ[aeiu]|õ(?<![aeiou]õ)\b"
    r"|yõ|[áéíóú]\w{0,9}õ(?!e)|õ(?!e)\w{0,9}[áéíóú]"
    r"|ς\w|\wσ\b|\b[ьъыЬЪЫ]|[аеиоуыэюя][ьъы]|[бвгджзклмнпрстфхцчшщ]й"
)
SIGNS = re.compile("[¹²³¼½¾ºªµ]")
LETTERS = re.compile(r"[^\W\d_]+")


def code_page(content: bytes) -> str:
    """The likeliest of `NAMES`. Windows-1252 holds unless another page reads better."""
    words = _foreign_words(content)
    faults = {}
    for page in NAMES:
        try:
            faults[page] = _faults(words.decode(page), page)
        except UnicodeDecodeError:
            continue
    best = [page for page, count in faults.items() if count == min(faults.values())]
    if WESTERN in best or not best:
        return WESTERN
    if len({words.decode(page) for page in best}) == 1:
        return best[0]
    from charset_normalizer import from_bytes

    found = from_bytes(words, cp_isolation=best, threshold=1.0)
    marks = {
        page: (round(match.chaos, 1), -round(match.coherence, 1))
        for match in found
        for page in match.could_be_from_charset
    }
    return min(best, key=lambda page: marks.get(page, (1.0, 0.0)))


def mostly_utf8(content: bytes) -> str | None:
    """The text of a UTF-8 file into which a few Western letters have been pasted."""
    text = content.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if 4 * len(stray.findall(text)) > len(re.findall(r"[^\x00-\x7f]", text)):
        return None
    return stray.sub(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode(WESTERN, "backslashreplace"), text
    )


def _foreign_words(content: bytes) -> bytes:
    words: dict[bytes, None] = {}
    for line in content.splitlines():
        if not line.isascii():
            # The second byte of a Japanese or Chinese character can be as low as "@".
            found = re.findall(rb"[\x40-\xff]{1,200}", line)
            words |= dict.fromkeys(word for word in found if not word.isascii())
        if len(words) > MOST_WORDS:
            break
    return b" ".join(list(words)[:MOST_WORDS])


def _faults(text: str, page: str) -> float:
    faults = 2.0 * len(ODD_SIGN.findall(text)) + len(ODD_SPELLING.findall(text))
    words = [word for word in LETTERS.findall(SIGNS.sub(" ", text)) if not word.isascii()]
    foreign = Counter(letter for word in words for letter in word if not letter.isascii())
    if page in EVERYDAY:
        rare = sum(count for letter, count in foreign.items() if not _everyday(letter, page))
        mixed = sum(bool(re.search("[a-z]", word)) or len(word) == 1 for word in words)
        return faults + rare + 2 * mixed
    faults += sum(map(_odd_capitals, words))
    if page not in ALPHABETS:
        return faults + sum(map(_odd_greek_or_cyrillic, words))
    strangers = min(
        sum(count for letter, count in foreign.items() if letter.lower()[0] not in alphabet + "i")
        for alphabet in ALPHABETS[page]
    )
    # A Western table may well name places in several countries.
    return faults + strangers * (0.5 if page == WESTERN else 1) + sum(map(_odd_latin, words))


def _everyday(letter: str, page: str) -> bool:
    code = letter.encode(page, "replace")
    if page == "gbk" and code[-1] < 0xA1:
        return False
    return len(code) == 2 and any(low <= code <= high for low, high in EVERYDAY[page])


def _odd_capitals(word: str) -> int:
    inside = sum(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
    second = word[:2].isupper() and not word[:2].isascii() and word[2:].islower()
    return 2 * (inside + second)


def _odd_latin(word: str) -> int:
    """Long runs of accented letters, and accented consonants with no vowel beside them."""
    runs = sum(len(run) for run in re.findall(r"[^\x00-\x7f]{4,}|^[^\x00-\x7f]{3}$", word))
    vowels = [unicodedata.normalize("NFD", letter)[0].lower() in "aeiouyæøœı" for letter in word]
    alone = sum(
        not letter.isascii() and not any(vowels[max(at - 1, 0) : at + 2])
        for at, letter in enumerate(word)
        if at or len(word) == 1
    )
    return runs + alone


def _odd_greek_or_cyrillic(word: str) -> int:
    if re.search("[A-Za-z]", word):
        return 3
    lower = word.lower()
    if re.match("[ά-ώ]", lower):
        # A Greek word of several syllables has one accent, unless it is in capitals.
        accents = len(re.findall("[άέήίόύώΐΰ]", lower))
        return int(len(word) == 1 or accents > 1 or (len(word) > 3 and accents == word.isupper()))
    rare = len(re.findall("[^а-яёіїєў]", lower))
    return rare + (not re.search("[аеёиоуыэюяіїєъ]", lower) or len(word) == 1)
