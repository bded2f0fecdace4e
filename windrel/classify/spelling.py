"""From what a technician typed to the vocabulary's words: accents, endings, compounds and typos."""

import re
import unicodedata
from collections.abc import Iterable

UNKNOWN = "?"
LONGEST_WORD = 48
_TOKEN = re.compile(
    r"(?i:\b(?:[icw]/o|r[&/]r|[ue]/s|e/a|g/b|d[uv]/dt|i\.o\.?|sf6)(?![^\W\d_]))"
    r"|[^\W\d_]+|\d+(?:[.,]\d+)*|[.;!?\n|,:()&+]|\s[-–—/]+\s|[-=]>|→"
)
_NUMBERED = re.compile(r"\bn[oº°]\.? ?(?=\d)", re.IGNORECASE)
_HUMP = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_ENDINGS = (("s", ""), ("e", ""), ("n", ""), ("en", ""), ("er", ""), ("em", ""), ("a", "o"), ("ai", "al"), ("ie", "y"))
# Letters beside each other here are neighbours on a keyboard, or sound alike.
_CONFUSED = "qwertyuiop asdfghjkl zxcvbnm aeiy aoe ou ai csz ck bv dt bp gj"
_LINKS = ("", "s", "n", "en", "e")


def tokens(text: str) -> list[str]:
    """Words, numbers and punctuation, as typed."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    return _TOKEN.findall(_NUMBERED.sub(" ", text))


def fold(word: str) -> str:
    """Lower case without accents, so that Lüfter, LUEFTER and lufter are one word."""
    word = word.casefold()
    if not word.isascii():
        word = "".join(c for c in unicodedata.normalize("NFKD", word) if not unicodedata.combining(c))
    if word.endswith(("coes", "soes", "voes", "hoes", "toes")):
        word = word[:-3] + "ao"
    return word if word == "does" else word.replace("ae", "a").replace("oe", "o").replace("ue", "u")


def stem(word: str) -> str:
    """A folded word without a plural's s."""
    return word[:-1] if len(word) > 3 and word[-1] == "s" and word[-2] not in "su" else word


def _deletions(word: str) -> list[str]:
    return [word[:n] + word[n + 1 :] for n in range(1, len(word))]


def _is_slip(typed: str, known: str) -> bool:
    """Of two words a letter apart: whether a letter was dropped, added, swapped with the next, or mistaken.

    A mistaken letter is likelier to be another word, unless the word is long and the letters are easily confused.
    """
    if len(typed) != len(known):
        return True
    wrong = [n for n in range(len(typed)) if typed[n] != known[n]]
    if len(wrong) != 1:
        return len(wrong) == 2 and wrong[1] == wrong[0] + 1 and sorted(typed) == sorted(known)
    pair = typed[wrong[0]] + known[wrong[0]]
    return len(typed) >= 7 and wrong[0] < len(typed) - 1 and (pair in _CONFUSED or pair[::-1] in _CONFUSED)


def bases(word: str) -> list[str]:
    """What a word would be without a plural, feminine or case ending."""
    found = (word[: -len(ending)] + instead for ending, instead in _ENDINGS if word.endswith(ending))
    return [base for base in found if len(base) > 3]


class Speller:
    """Finds the known `words` that a typed word stands for.

    `pieces` may be joined into compounds, and `heads` are recognised even beside an unknown piece.
    Words that are `exact` are never taken to be mistyped.
    """

    def __init__(self, words: Iterable[str], pieces: Iterable[str], heads: Iterable[str], exact: set[str]) -> None:
        self._words, self._pieces, self._heads = set(words), set(pieces), set(heads)
        self._near: dict[str, list[str]] = {}
        for word in sorted(self._words - exact):
            if len(word) >= 5:
                for key in {word, *_deletions(word)}:
                    self._near.setdefault(key, []).append(word)

    def read(self, typed: str) -> tuple[str, ...]:
        """The known words in a typed one; `UNKNOWN` stands for the rest."""
        if len(typed) > LONGEST_WORD:
            return (UNKNOWN,)
        word = fold(typed)
        if known := self._inflected(word):
            return (known,)
        if len(word) < 2 or not word.isalpha():
            return ()
        if typed.isascii() and len(humps := _HUMP.findall(typed)) > 1:
            return tuple(known for hump in humps for known in self.read(hump))
        return self._compound(word) or self._mistyped(stem(word)) or self._partly_known(word) or (UNKNOWN,)

    def _inflected(self, word: str) -> str | None:
        if (word := stem(word)) in self._words:
            return word
        return next((base for base in bases(word) if base in self._words), None)

    def _compound(self, word: str, most: int = 4) -> tuple[str, ...]:
        for cut in range(len(word) - 2, 1, -1) if most > 1 else ():
            if (first := word[:cut]) in self._pieces:
                for rest in (word[cut + len(link) :] for link in _LINKS if word.startswith(link, cut)):
                    if (last := self._inflected(rest)) and last in self._pieces:
                        return first, last
                    if others := self._compound(rest, most - 1):
                        return first, *others
        return ()

    def _mistyped(self, word: str) -> tuple[str, ...]:
        near = {known for key in (word, *_deletions(word)) for known in self._near.get(key, ())}
        slips = [(sorted(known) != sorted(word), -len(known), known) for known in near if _is_slip(word, known)]
        return (min(slips)[2],) if slips and len(word) >= 5 else ()

    def _partly_known(self, word: str) -> tuple[str, ...]:
        for size in range(len(word) - 3, 3, -1):
            if word[:size] in self._heads:
                return word[:size], *self._remainder(word[size:])
            if (last := self._inflected(word[-size:])) and last in self._heads:
                return *self._remainder(word[:-size]), last
        return ()

    def _remainder(self, word: str) -> tuple[str, ...]:
        for rest in (word, word.removeprefix("s")):
            if (known := self._inflected(rest)) and known in self._pieces:
                return (known,)
        return self._compound(word) or self._mistyped(stem(word)) or self._partly_known(word) or (UNKNOWN,)
