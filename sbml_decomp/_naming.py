"""Finding what the user means: by id, by a name that only one thing has, or by a pattern."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from fnmatch import fnmatchcase

from ._collections import grouped
from ._errors import RequestError, listing, unknown
from ._labels import Label


def _tidy(name: str) -> str:
    return ",".join(" ".join(part.split()) for part in name.split(","))


class Names:
    def __init__(self, names: Mapping[str, str]) -> None:
        """By id; "" for a thing without a name."""
        self.by_id = names
        self._ids = grouped(filter(names.get, names), lambda key: _tidy(names[key]))

    def id_of(self, word: str, among: Collection[str] = ()) -> str:
        """Also within a label. A word that is no name stays as it is. `among` breaks a tie."""
        if word in self.by_id:
            return word
        if ids := self._ids.get(_tidy(word)):
            ids = [each for each in ids if each in among] or ids
            if len(ids) > 1:
                raise RequestError(f"'{word}' is the name of {listing(ids)}. Use one of these ids.")
            return ids[0]
        if (label := Label.parse(word)).kind:
            return str(label._replace(subject=self.id_of(label.subject, among)))
        return word

    def listed(self, texts: Iterable[str], among: Collection[str] = ()) -> list[str]:
        """The ids in texts such as `A,B`. A comma within a name separates nothing."""
        found = []
        longest = 1 + max((name.count(",") for name in self._ids), default=0)
        for text in texts:
            parts = text.split(",")
            while parts:
                runs = (
                    ",".join(parts[:count]).strip()
                    for count in range(min(len(parts), longest), 1, -1)
                )
                word = next((run for run in runs if self.id_of(run, among) != run), parts[0])
                found.append(self.id_of(word.strip(), among))
                parts = parts[word.count(",") + 1 :]
        return list(dict.fromkeys(found))

    def unknown(self, what: str, word: str, known: Collection[str]) -> RequestError:
        """A near miss may be that of a name."""
        names = {self.by_id[key].lower(): key for key in known if self.by_id.get(key)}
        close = get_close_matches(word.lower(), names, n=1)
        if close and not get_close_matches(word, known, n=1):
            meant = names[close[0]]
            return RequestError(
                f"unknown {what} '{word}'. Did you mean {meant} ({self.by_id[meant]})?"
            )
        return unknown(what, word, known)

    def matching(self, texts: Iterable[str], known: Collection[str], what: str) -> list[str]:
        """Those of `known` that the texts list. `*` and `?` are wild, in ids and in names."""
        found = []
        for word in self.listed(texts, known):
            pattern = word.replace("[", "[[]")
            own = [word] if word in known else []
            own = own or [key for key in known if fnmatchcase(key, pattern)]
            own = own or [key for key in known if fnmatchcase(self.by_id.get(key, ""), pattern)]
            if not own or not word:
                raise self.unknown(what, word, known)
            found += own
        return list(dict.fromkeys(found))
