"""The names of months and of time zones."""

import unicodedata
from collections import defaultdict
from datetime import timedelta, timezone

_MONTHS = {
    "English": "january february march april may june july august september october november "
    "december",
    "Dutch": "januari februari maart april mei juni juli augustus september oktober november "
    "december",
    "French": "janvier février mars avril mai juin juillet août septembre octobre novembre "
    "décembre",
    "German": "jänner februar märz april mai juni juli august september oktober november dezember",
    "Italian": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre "
    "novembre dicembre",
    "Polish": "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października "
    "listopada grudnia",
    "Portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro "
    "dezembro",
    "Russian": "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre "
    "diciembre",
    "Swedish": "januari februari mars april maj juni juli augusti september oktober november "
    "december",
    "Turkish": "ocak şubat mart nisan mayis haziran temmuz ağustos eylül ekim kasim aralik",
}
LANGUAGES = tuple(_MONTHS)
ENGLISH_MONTHS = _MONTHS["English"].split()

# CST (Chicago, China) and IST (India, Ireland, Israel) are absent, because they are hours apart.
_ZONES = {
    -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "MDT", -5: "EST CDT", -4: "EDT",
    -3: "BRT", 0: "Z UT UTC GMT WET", 1: "CET MEZ WEST BST", 2: "CEST MESZ EET SAST", 3: "EEST MSK",
    8: "HKT SGT AWST", 9: "JST KST", 9.5: "ACST", 10: "AEST", 10.5: "ACDT", 11: "AEDT", 12: "NZST",
    13: "NZDT",
}  # fmt: skip
ZONES = {
    name: timezone(timedelta(hours=hours)) for hours, it in _ZONES.items() for name in it.split()
}

_SHORTEST = 3


def month_named(word: str) -> int | None:
    """From 1 to 12, for a month's name or an abbreviation that fits no other month."""
    folded = _folded(word)
    if len(months := _BY_PREFIX.get(folded, set())) == 1:
        return min(months)
    # Many other languages begin some months as English does. Finnish's marraskuu is November.
    starts = [name[:_SHORTEST] for name in ENGLISH_MONTHS]
    if folded[:_SHORTEST] in starts and not folded.startswith("marr"):
        return starts.index(folded[:_SHORTEST]) + 1
    return None


def _folded(word: str) -> str:
    """Without case or accents. The step through capitals gives Turkish's dotless i its dot."""
    letters = unicodedata.normalize("NFKD", word.upper().lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _prefixes() -> dict[str, set[int]]:
    months: dict[str, set[int]] = defaultdict(set, mrz={3}, mrt={3})
    for names in _MONTHS.values():
        for number, name in enumerate(map(_folded, names.split()), 1):
            for length in range(_SHORTEST, len(name) + 1):
                months[name[:length]].add(number)
    return months


_BY_PREFIX = _prefixes()
