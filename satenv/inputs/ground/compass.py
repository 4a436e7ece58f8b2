"""Hemispheres as letters and words in several languages, in cells and in labels."""

from collections.abc import Iterable

from satenv.inputs.files.tables import words

_SPELLINGS = {
    "n": "n north northern nord norte noord norr с север 北 北纬 北緯",
    "s": "s south southern sud sur sul sued syd zuid z ю юг 南 南纬 南緯",
    "e": "e east eastern est este leste l ost oost øst ø в восток 東 东 东经 東経",
    "w": "w west western ouest oeste ovest vest vast v з запад 西 西经 西経",
    "o": "o",  # west in the Romance languages, east in German and Dutch
}
LETTERS = {word: letter for letter, text in _SPELLINGS.items() for word in text.split()}
_O_IS_WEST = {"e", "longitud", "longitudine", "latitud", "eo", "oe", "lo", "oeste", "ouest"}
_O_IS_EAST = {"w", "lange", "laenge", "langengrad", "breite", "ow", "wo", "ost"}


def letters(text: str) -> str:
    """One or two of n, s, e, w and o for "Sur", "SW" or "South/West"; "" for any other text."""
    parts = words(text) if len(text) < 24 else []
    if len(parts) == 1 and parts[0] not in LETTERS:
        word = parts[0]
        cut = 5 if word.startswith(("north", "south")) else 1
        parts = [word[:cut], word[cut:]]
    parts = [part for part in parts if part != "hemisphere"]
    spelled = [LETTERS.get(part, "") for part in parts]
    return "".join(spelled) if all(spelled) and len(spelled) <= 2 else ""


def meaning_of_o(context: Iterable[str]) -> str:
    """Either "e" or "w" where the labels and the other letters show the language; else ""."""
    context_words = {word for text in context for word in words(text)}
    suggests_west = bool(context_words & _O_IS_WEST)
    suggests_east = bool(context_words & _O_IS_EAST)
    if suggests_west == suggests_east:
        return ""
    return "w" if suggests_west else "e"
