"""What a dictionary says, as columns: an entry is a word with one of its tags, and maybe the lemma under that tag."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Ints
from hmmtag.base.errors import UsageError, is_missing, iterate, quoted, wrong_type
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Index, Strings

# A word's tags: in one string, in a collection, or each with its lemma.
ListedTags = str | Iterable[str] | Mapping[str, str | None]


class Entries(NamedTuple):
    words: Strings
    # Either may be `MISSING`. A lemma with no tag serves for any tag.
    tags: Strings
    lemmas: Strings
    source: str = "the dictionary"
    lines: Ints | None = None

    @classmethod
    def of_mapping(cls, mapping: Mapping[str, ListedTags]) -> "Entries":
        if not hasattr(mapping, "items"):
            raise wrong_type("a dictionary is the name of a file, or a mapping from words to their tags", mapping)
        rows = [(word, *pair) for word, listed in mapping.items() for pair in _lemmas_by_tag(word, listed).items()]
        if not rows:
            raise UsageError("the dictionary is empty; give it words and their tags")
        words, tags, lemmas = map(Strings.of, zip(*rows))
        return cls(words, tags, lemmas)

    @classmethod
    def of_batch(cls, batch: Batch) -> "Entries":
        """The batch's words that have a tag or a lemma."""
        blanks = Strings.repeated(MISSING, len(batch.words))
        entries = cls(batch.words, batch.tags or blanks, batch.lemmas or blanks, batch.source, batch.lines)
        return entries.take(np.flatnonzero(entries.tags.differs_from(MISSING) | entries.lemmas.differs_from(MISSING)))

    @classmethod
    def joined(cls, parts: Sequence["Entries"], source: str) -> "Entries":
        if len(parts) == 1:
            return parts[0]
        words = Strings.joined([part.words.compacted() for part in parts])
        tags = Strings.joined([part.tags.compacted() for part in parts])
        lemmas = Strings.joined([part.lemmas.compacted() for part in parts])
        # The lines of several files would be taken for those of one.
        lines = [part.lines for part in parts if part.lines is not None and part.source == source]
        return cls(words, tags, lemmas, source, np.concatenate(lines) if len(lines) == len(parts) else None)

    def over(self, older: "Entries | None") -> "Entries":
        """These entries, and the older ones of other words."""
        if not older:
            return self
        is_overruled = Index(normalize_all(self.words).hashes()).contains(normalize_all(older.words).hashes())
        return Entries.joined([self, older.take(np.flatnonzero(~is_overruled))], self.source)

    def take(self, positions: Ints) -> "Entries":
        lines = None if self.lines is None else self.lines[positions]
        columns = self.words.take(positions), self.tags.take(positions), self.lemmas.take(positions)
        return Entries(*columns, self.source, lines)

    def place(self, entry: int) -> str:
        """`FILE:LINE` of an entry, or failing that its word."""
        if self.lines is None:
            return f"{self.source}, at {quoted(self.words[entry])}"
        return f"{self.source}:{self.lines[entry]}"


def _lemmas_by_tag(word: str, listed: ListedTags) -> dict[str, str]:
    if not isinstance(word, str):
        raise wrong_type("a dictionary's word is a string", word)
    entry = f"the dictionary's entry for {quoted(word)}"
    if isinstance(listed, Mapping):
        lemmas = {tag: MISSING if is_missing(lemma) or not lemma else lemma for tag, lemma in listed.items()}
    elif isinstance(listed, str):
        lemmas = dict.fromkeys(listed.split(), MISSING)
    else:
        lemmas = dict.fromkeys(iterate(listed, f"{entry} is its tags"), MISSING)
    for value in (*lemmas, *lemmas.values()):
        if not isinstance(value, str):
            raise wrong_type(f"each tag and lemma in {entry} is a string", value)
    if not word or not lemmas or "" in lemmas:
        raise UsageError(f"{entry} is empty; give each word its tags")
    return lemmas
