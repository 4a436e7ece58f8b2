"""Whether bytes that were read as cp1252 give plausible Western European text."""

import re

_LETTER = "À-ÖØ-öø-ÿŠšŽžŒœ"
_NOT_WESTERN = re.compile(  # what other code pages look like when read as cp1252
    r"[^\x00-\x7fÀ-ÿŠšŽžŒœ\xa0°ºª´‘’“”„«»–—…•€£¥©®™§±µ²³·½¼¾¡¿]"  # a sign that is seldom typed
    r"|[À-ÿ]{3}"  # three accented letters in a row
    r"|[a-z][À-ÖØ-ÞŠŽŒ]"  # an accented capital inside a word
    r"|[£¥©®§±²³½¼¾][a-zà-ÿ]"  # a sign in place of a letter
    r"|[°-ÿ][¡-¿]{2}"  # a character of three bytes
    r"|[ÂÃ][\xa0-¿]|â€"  # stray UTF-8
    r"|(?<![^\s,;|\"])(?:[Ž‘’“”•–—™šœžŠŒ][@-~À-ÿ]){2,}(?![^\s,;|\"])"  # a word in Shift JIS
)
# Other scripts give runs of bytes past ASCII. A Western run is the accented part of a word with
# its punctuation, a quoted word of one letter, or a pair of signs.
_NON_ASCII_RUN = re.compile(r"[^\x00-\x7f\xa0]{2,}")
_ACCENTED_PART = re.compile(f"[‘’´“„«»¡¿–—·]?[{_LETTER}]{{1,2}}(?:[’´”“«»…–—·®™]{{1,2}}|[’´–—·].)?")
_QUOTED_LETTER_OR_SIGNS = re.compile(
    f"«[{_LETTER}]»|“[{_LETTER}]”|[°º´‘’“”„«»…–—€£®™²³½¼¾±]{{2}}|[«“][¡¿]|[·×]µ"
)


def first_foreign(text: str) -> int | None:
    """The index of a character that shows the code page to be another one."""
    if foreign := _NOT_WESTERN.search(text):
        return foreign.start()
    for run in _NON_ASCII_RUN.finditer(text):
        before = text[max(run.start() - 1, 0) : run.start()]
        after = text[run.end() : run.end() + 1]
        touches_a_letter = re.search("[A-Za-z]", before + after)
        in_word = touches_a_letter and _ACCENTED_PART.fullmatch(run[0])
        if not in_word and not _QUOTED_LETTER_OR_SIGNS.fullmatch(run[0]):
            return run.start()
    return None
