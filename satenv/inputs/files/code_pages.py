"""Whether bytes that were read as cp1252 give plausible Western European text."""

import re

_LETTER = "À-ÖØ-öø-ÿŠšŽžŒœ"
_NOT_WESTERN = re.compile(  # what other code pages look like when read as cp1252
    r"[^\x00-\x7fÀ-ÿŠšŽžŒœ\xa0°ºª´‘’“”„«»–—…•€£¥©®™§±µ²³·½¼¾¡¿]"
    r"|[À-ÿ]{3}|[a-z][À-ÖØ-ÞŠŽŒ]|[£¥©®§±²³½¼¾][a-zà-ÿ]|[°-ÿ][¡-¿]{2}"
    r"|[ÂÃ][\xa0-¿]|â€"  # stray UTF-8
    r"|(?<![^\s,;|\"])(?:[Ž‘’“”•–—™šœžŠŒ][@-~À-ÿ]){2,}(?![^\s,;|\"])"  # a word in Shift JIS
)
# Other scripts give runs of bytes past ASCII. A Western run is the accented part of a word with
# its punctuation, a quoted word of one letter, or a pair of signs.
_RUN = re.compile(r"[^\x00-\x7f\xa0]{2,}")
_IN_WORD = re.compile(f"[‘’´“„«»¡¿–—·]?[{_LETTER}]{{1,2}}(?:[’´”“«»…–—·®™]{{1,2}}|[’´–—·].)?")
_ALONE = re.compile(f"«[{_LETTER}]»|“[{_LETTER}]”|[°º´‘’“”„«»…–—€£®™²³½¼¾±]{{2}}|[«“][¡¿]|[·×]µ")


def first_foreign(text: str) -> int | None:
    """The index of a character that shows the code page to be another one."""
    if odd := _NOT_WESTERN.search(text):
        return odd.start()
    for run in _RUN.finditer(text):
        beside = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        in_word = re.search("[A-Za-z]", beside) and _IN_WORD.fullmatch(run[0])
        if not in_word and not _ALONE.fullmatch(run[0]):
            return run.start()
    return None
