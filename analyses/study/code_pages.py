"""Which Windows code page a text is in. No file says, so the words are judged by whether a language could spell them.

General detectors need far more text than the one or two accented names in a table of participants.
"""

import re

WESTERN, CENTRAL, JAPANESE = "cp1252", "cp1250", "cp932"
_NAMES = {WESTERN: "Western European", CENTRAL: "Central European", JAPANESE: "Japanese (Shift-JIS)"}
#: The accented letters of each language. A word keeps to one language, though a table need not.
_ALPHABETS = {
    WESTERN: ("àâæçèéêëîïôùûüÿœ", "äöüßé", "áéíóúñüàèòïç", "àáâãçéêíóôõú", "àèéìòù", "æøåé", "äöåéõüšž", "áéíóúýðþæö"),
    CENTRAL: ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ", "äöüß"),
}
#: Letters where no language of that code page puts them.
_MISPLACED = {
    WESTERN: re.compile(
        r"[ìù][a-z]|ñ(?![aeiouáéíóú])|[^aeiouáéíóú]ñ|è[aeiou]|^è(?!re|ve|me)[a-z]|øa|iæ$"
        r"|œ(?![uidt])|(?<!\bm)(?<![cdm]m)³|[a-z][¹¿¾¼¥£¯]|[¹¾¼¥£¯][a-z]|(?<=[a-z])ÿ$"
    ),
    CENTRAL: re.compile(r"řr|^[ěůąęń]|^[ďľť]$"),
}
#: What no Western text holds: four accented letters in a row, signs inside words, and ``Ã©``, which is UTF-8.
_NOT_WESTERN = re.compile(
    r"[\x80-\x9f\ufffdƒˆ˜]|[^\x00-\x7f\xa0…‘’“”•–—]{4}|[ÂÃ][^\x00-\x7fÀ-ÿ]|^[’”][A-Za-z@\[-`{-~À-ÿ]$"
    r"|[A-Za-z][‚†‡‰‹›™¤¦¨¬¯¸¹³¼¾¿¥£][A-Za-z]|[a-z][ŒŠŽŸ]|^[‰‹ŒŠŽ‘“•–—][À-ÿ¡-¿]{2}|^[À-ÿ]{3}$"
)
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_JAPANESE = "[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]"


def choose_code_page(data: bytes) -> str | None:
    """The code page in which ``data`` makes sense; None if it is in another, or in a mixture."""
    words = _list_words(data)
    western = [word.decode(WESTERN, errors="replace") for word in words]
    impossible = any(map(_NOT_WESTERN.search, western))
    is_western = not impossible and all(_is_spelt(word, WESTERN) for word in western)
    # Many kanji begin with a byte that is a closing quotation mark or a dash in Western text.
    if (not is_western or any(re.match("[’”•–—][A-Za-zÀ-ÿ]", word) for word in western)) and _is_japanese(data):
        return JAPANESE
    if is_western:
        return WESTERN
    if re.search(rb"[\xc2\xc3][\x80-\xbf]", data):
        return None
    central = [word.decode(CENTRAL, errors="replace") for word in words]
    if all(_is_spelt(word, CENTRAL) and not _NOT_WESTERN.search(_mask_letters(word)) for word in central):
        return CENTRAL
    return None if impossible else WESTERN


def find_foreign_line(data: bytes) -> int:
    """The first line that cannot be Western European text, counted from 1."""
    for number, line in enumerate(data.splitlines(), 1):
        if any(_NOT_WESTERN.search(word.decode(WESTERN, errors="replace")) for word in _list_words(line)):
            return number
    return 1


def describe_guess(data: bytes, encoding: str) -> str | None:
    """A sentence that shows a word whose spelling rests on the choice of code page; None if no word does."""
    if encoding not in _NAMES:
        return None
    if encoding == JAPANESE:
        words = re.findall(f"{_JAPANESE}+", data.decode(JAPANESE, errors="ignore"))
    else:
        pairs = ([word.decode(each, errors="replace") for each in (WESTERN, CENTRAL)] for word in _list_words(data))
        words = [pair[encoding == CENTRAL] for pair in pairs if pair[0] != pair[1]]
    if not words:
        return None
    return f'it is read as {_NAMES[encoding]} Windows text, as in "{words[0]}". If that is misspelt, save it as UTF-8.'


def _list_words(data: bytes) -> list[bytes]:
    lines = (line for line in data.splitlines() if not line.isascii())
    return list(dict.fromkeys(word for line in lines for word in _WORD.findall(line) if not word.isascii()))


def _mask_letters(word: str) -> str:
    """A Central European word with plain letters for its accented ones, of which it may have four in a row."""
    if sum(letter.isascii() for letter in word) == 0 and len(word) > 4:
        return "\ufffd"
    return "".join("a" if letter.isalpha() else letter for letter in word)


def _is_spelt(word: str, code_page: str) -> bool:
    if re.search("[A-Za-z][ŒŠŽŸŚŤŹ][a-z]", word) or _MISPLACED[code_page].search(word.lower()):
        return False
    parts = ({letter for letter in part if not letter.isascii()} for part in re.split(r"[\W²³ºªµ]", word.lower()))
    return all(any(part <= set(alphabet) for alphabet in _ALPHABETS[code_page]) for part in parts)


def _is_japanese(data: bytes) -> bool:
    """An accented letter and its neighbour can also form a kanji, but then inside a word of Latin letters."""
    try:
        text = data.decode(JAPANESE)
    except UnicodeDecodeError:
        return False
    common = re.sub(_JAPANESE, "", text).isascii()
    inside = len(re.findall(f"[a-z]{_JAPANESE}(?!{_JAPANESE})|(?<!{_JAPANESE}){_JAPANESE}[a-z]", text))
    return common and 4 * inside < len(re.findall(_JAPANESE, text))
