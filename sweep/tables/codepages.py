"""Which legacy code page a file is in.

General detectors need paragraphs of prose, and a fleet list may hold one accented letter. So each code page
is scored by how likely its reading is as a few words of a language that is written in it.
"""

import math
import re
import unicodedata
from collections.abc import Callable

_WESTERN = ("éèàêçôâîùûëïœ", "üäöß", "áóíéñúü", "ãçáéíóêõâôúà", "øåæé", "äåöé", "àèòùìé", "áðíóþæöéúý")
_RUSSIAN = "оаеинрстлвкмдпуяыьгзбчйхжшюцщэфіёъїєґў"
# Code page: the cost of assuming it, and the letters beyond ASCII of each language, commonest first.
_ALPHABETS: dict[str, tuple[float, tuple[str, ...]]] = {
    "cp1252": (0, _WESTERN),
    "cp1250": (2, ("łęąóżśćńź", "áíěéřýčšžůúňťďľôä", "čšžćđ", "éáóöőüíúű", "ăţîşâ")),
    "cp1254": (2, ("ıüşçğöİâ",)),
    "cp1257": (3, ("šėųįžąūčę", "āēīšūņļžķčģ", "äõüöšž")),
    "cp1251": (1, (_RUSSIAN,)),
    "cp1253": (2, ("αοιετνσρηκπμλςυάίέόωγδήύχθφώβξζψϊΐϋ",)),
    "cp1255": (4, ("יוהלארתמבשנדעםקחפכסןגטצזךףץ",)),
    "cp1256": (4, ("اليمونرتبةدعسفهكقأحجشطصىخإزضثذغئءظؤآ",)),
    "cp874": (4, ("านรอกเง่มยัลว้ดทีิสตะปบคหแพขจไูุช็ืโใ์ำึซผถศณธษญภฐฟฉฝฮ๊ๆ",)),
    "cp850": (4, _WESTERN),
    "mac_roman": (4, _WESTERN),
    "cp866": (4, (_RUSSIAN,)),
}
# Code page: the first bytes of its everyday characters, and the commonest of them, in ships' names too.
_SYLLABARIES = {
    "cp932": (range(0x81, 0x99), "丸日本大一第号船海東甲板底側洋山川新高低中"),
    "gbk": (range(0xB0, 0xD8), "号一二三中大海船洋远东南西北长江新华国之星甲板底舷高低油轮货的山"),
    "cp950": (range(0xA4, 0xC7), "號一二三中大海船洋遠東南西北長榮新華國之星甲板底舷高低油輪貨的山運"),
    "cp949": (range(0xB0, 0xC9), "호이대한해선산현부동성진양아리스가다사수인정제지화갑판저고상하"),
}
_SIGNS = "°²³µ±·×–—’‘“”„«»€£§№…®™\u00a0"
_UNLIKELY = 14.0  # the cost, as a negative logarithm, of a character that does not belong
# What Polish, Hungarian, Turkish and Czech letters look like in the Western code page.
_MISSPELT = re.compile(r"ñ[^aeiouáéíó]|õ[^e]|[a-z]þ|\bÝ|\b[èÈ][a-z]|æ\b")
_WORD = re.compile(rb"[A-Za-z]?[\x80-\xff][\x40-\x7e\x80-\xff]*")


def guess(data: bytes) -> str | None:
    """The likeliest code page, or None if none makes words of the bytes."""
    words = dict.fromkeys(word[0] for word, _ in zip(_WORD.finditer(data), range(500), strict=False))
    sample = b" ".join(word for word in words if len(word) < 100) or next(iter(words))[:100]
    costs = {}
    for encoding in (*_ALPHABETS, *_SYLLABARIES):
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = sample.decode(encoding, "ignore")
        if encoding in _ALPHABETS:
            prior, languages = _ALPHABETS[encoding]
            by_word = [[_cost(word, _alphabet(letters)) for letters in languages] for word in text.split(" ")]
            one_language = min(map(sum, zip(*by_word, strict=True)))
            costs[encoding] = prior + min(one_language, sum(min(word) + 1.5 for word in by_word))
        else:
            costs[encoding] = (
                (3 if encoding == "cp949" else 2) + _cost(text, _syllabary(encoding)) - 3 * text.count(" ")
            )
    best = min(costs, key=costs.__getitem__)
    return best if costs[best] < 9 * len(sample) else None


def _cost(text: str, cost_of: Callable[[str], float]) -> float:
    total = 5.0 * len(_MISSPELT.findall(text))

    for before, letter in zip(f" {text}", text, strict=False):
        total += 3 if letter.isascii() else 6 if letter in _SIGNS else cost_of(letter)
        if before.isascii() and letter.isascii():
            continue
        if before.islower() and letter.isupper():
            total += 6
        if before.isalpha() and letter.isalpha() and "µ" not in (before, letter):
            if _is_latin(before) != _is_latin(letter):
                total += 6
            elif _is_latin(letter) and not before.isascii() and not letter.isascii():
                total += 2  # accented letters seldom come in runs
        elif (before in _SIGNS[:6] + "€£§«»" and letter.islower()) or (before.isalpha() and letter in "£§±"):
            total += 3
    return total


def _is_latin(letter: str) -> bool:
    return letter < "\u0250"


def _alphabet(letters: str) -> Callable[[str], float]:
    def cost(letter: str) -> float:
        rank = max(letters.find(letter), letters.find(letter.lower()))
        share = math.log(len(letters)) - 1 + 2.5 * rank / len(letters)
        return _UNLIKELY if rank < 0 else share + letter.isupper() + _is_latin(letter)

    return cost


def _syllabary(encoding: str) -> Callable[[str], float]:
    everyday, common = _SYLLABARIES[encoding]

    def cost(letter: str) -> float:
        code = letter.encode(encoding, "replace")
        if letter in common or (encoding == "cp932" and "ぁ" <= letter <= "ー"):
            return 4.5
        if len(code) == 2 and code[0] in everyday and (code[1] > 0xA0 or encoding in ("cp932", "cp950")):
            return 8.2 if encoding == "cp949" else 8.5  # there are fewer of them
        return 8 if unicodedata.category(letter)[0] == "P" and len(code) == 2 else _UNLIKELY

    return cost
