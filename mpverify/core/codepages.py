"""Which Windows code page a file that is not Unicode was saved in.

A spreadsheet saves `CSV` in its country's code page, and does not say which. The same bytes are valid in several, but
they seldom make likely text in more than one. So each page is ruled out unless the text could be writing in it.
"""

import codecs
import re
from collections.abc import Callable, Container
from typing import Final

WESTERN: Final = "cp1252"
LANGUAGES: Final = {WESTERN: "Western", "cp1251": "Cyrillic", "gbk": "Chinese", "cp932": "Japanese", "cp949": "Korean"}

_SAMPLE: Final = 20_000
"""This many bytes of a file's lines that are not ASCII are looked at."""
_SIGNS: Final = "\N{NO-BREAK SPACE}°±·×÷§©®™–—―‘’“”„«»…•€£№µμΩ\N{OHM SIGN}Δ℃≤≥≦≧≈≒→←↑↓∞√‰※○●△□"
"""What an engineer may write in any language."""
_WIDE_SIGNS: Final = re.compile("[\u3000-\u301f\u30fb\uff01-\uff5e\u2212]")
_WESTERN_WORD: Final = re.compile("[A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽž]+")
_QUOTED: Final = re.compile("[‘“„«]([^\n]*?)[’”“»](?!a)")
_WESTERN_SIGN: Final = re.compile(r"(?<![^\0-~])(?:[µ°±·×÷§©®ºª´€£¿¡]|(?<=\w)[’–—]|[–—…•™²³¼½¾’”](?!a))(?![^\0-~])")
"""In text whose words have each become an `a`."""
_RARE_ACCENT: Final = re.compile("[ìòùýÿæøðþûÌÒÙÝÆÐÞÛŒœŠšŽž]")
"""These are more often another page's letters."""
_CYRILLIC_WORD: Final = re.compile("[А-ЯЁІЇЄҐ]?[а-яёіїєґ]*|[А-ЯЁІЇЄҐ]+|(?:мк|[мкнпМ])(?:[ВАФ]|Гц|Гн|Ом|Вт)")
_COMMON_CYRILLIC: Final = "оеаинтсрвлкмі"
_GB2312_COMMON: Final = range(0xB0A1, 0xD7FA)
_GB2312: Final = range(0xB0A1, 0xF7FF)
_HANGUL: Final = range(0xB0A1, 0xC8FF)
_JIS_COMMON: Final = frozenset((*range(0x8152, 0x815C), *range(0x829F, 0x8397), *range(0x889F, 0x9873)))
"""The marks of repetition and length, the kana, and the first level of kanji."""


def likely_code_pages(data: bytes) -> list[str]:
    """The code pages in which `data` could be writing. Only if there is exactly one is it known."""
    lines = dict.fromkeys(line for line in data.splitlines(keepends=True) if not line.isascii())
    sample, texts = b"".join(lines)[:_SAMPLE], {}
    for page, is_writing in _TESTS.items():
        try:
            text = codecs.getincrementaldecoder(page)().decode(sample)
        except UnicodeDecodeError:
            continue
        if (page == WESTERN or not text.isascii()) and is_writing(text):
            texts[page] = text
    if WESTERN in texts and not _RARE_ACCENT.search(texts[WESTERN]):
        return [WESTERN]  # in other pages too, an accent and the letter after it may make one character
    if {"gbk", "cp949"} <= texts.keys() and _is_surely_korean(texts["cp949"]):
        del texts["gbk"]
    return list(texts)


def is_plainly_western(data: bytes) -> bool:
    """Whether `data` is Western text with none but the commonest accents, so that nothing need be said of it."""
    return likely_code_pages(data) == [WESTERN] and not _RARE_ACCENT.search(data.decode(WESTERN, "replace"))


def _is_western(text: str) -> bool:
    """Accented letters stand among plain ones, and signs stand alone or in pairs of quotes."""
    plain = _WESTERN_WORD.sub(lambda word: "a" if _is_western_word(word[0]) else word[0], text.replace("\xa0", " "))
    return _WESTERN_SIGN.sub("", _QUOTED.sub(r"\1", plain)).isascii()


def _is_western_word(word: str) -> bool:
    is_cased = word.islower() or word.isupper() or word.istitle()
    is_mixed = re.search("[A-Za-z]", word) and not re.search("[^A-Za-z]{3}", word)
    return word.isascii() or word in "àáèéåÀÈÉØ" or bool(is_cased and is_mixed)


def _is_cyrillic(text: str) -> bool:
    """Words have one alphabet and an ordinary case, and most letters are the common ones."""
    words = [word for word in re.findall(r"[^\W\d_µ]+", text) if not word.isascii()]
    letters = "".join(words).lower()
    if re.search(rf"[^\x00-\x7f\w{_SIGNS}]", text) or len(letters) < 2:
        return False
    is_ordinary = sum(len(word) for word in words if _CYRILLIC_WORD.fullmatch(word)) >= 0.9 * len(letters)
    return is_ordinary and sum(letter in _COMMON_CYRILLIC for letter in letters) >= 0.45 * len(letters)


def _mostly(page: str, common: Container[int], allowed: Container[int] | None = None) -> Callable[[str], bool]:
    """A test that nine characters in ten have `common` codes in `page`, signs aside, and that all are `allowed`."""

    def is_writing(text: str) -> bool:
        letters = (each for each in text if not (each.isascii() or each in _SIGNS or _WIDE_SIGNS.match(each)))
        codes = [int.from_bytes(each.encode(page, "replace")) for each in letters]
        if allowed and not all(code in allowed and code & 0xFF > 0xA0 for code in codes):
            return False
        return sum(code in common for code in codes) >= 0.9 * len(codes)

    return is_writing


def _is_surely_korean(text: str) -> bool:
    """Hangul has the codes of the first half of Chinese, which has no spaces and soon uses its other half."""
    syllables = len(set(re.findall("[가-힣]", text)))
    return syllables >= (4 if re.search("[가-힣] [가-힣]", text) else 10)


_TESTS: Final = {
    WESTERN: _is_western,
    "cp1251": _is_cyrillic,
    "gbk": _mostly("gbk", _GB2312_COMMON, _GB2312),
    "cp932": _mostly("cp932", _JIS_COMMON),
    "cp949": _mostly("cp949", _HANGUL, _HANGUL),
}
