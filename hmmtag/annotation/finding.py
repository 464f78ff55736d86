"""Finding a pattern in batches. `hmmtag find` and `Tagger.find` both come here."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.annotator import Annotator, Request
from hmmtag.annotation.morphology import nearest_tag
from hmmtag.annotation.patterns import Fits, Pattern
from hmmtag.base.arrays import Bools, Ints, lengths_of, offsets_of, ranges
from hmmtag.base.errors import UsageError, quoted, warn
from hmmtag.text.batch import MISSING, Annotations, Batch, Labels
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings, join_groups
from hmmtag.text.tagsets import JointTag, category_of, feature_set, listed

# The column of `Annotations` that each attribute is read from.
_COLUMNS = {"tag": "tags", "lemma": "lemmas", "xpos": "xpos", "feats": "feats"}


class Matches(NamedTuple):
    """Match n is the batch's words from `starts[n]` up to `ends[n]`."""

    batch: Batch
    annotations: Annotations
    starts: Ints
    ends: Ints

    def sentences(self) -> Ints:
        return self.batch.bounds.searchsorted(self.starts, "right") - 1

    def joined(self, column: Strings | Labels) -> Strings:
        """Each match's values, with spaces between them."""
        lengths = self.ends - self.starts
        values = column.take(ranges(self.starts, lengths))
        return join_groups(offsets_of(lengths), " ", values.column() if isinstance(values, Labels) else values)

    def labels(self) -> dict[str, Strings]:
        """The lemmas and the tags of each match, as far as there are any."""
        columns = {"lemmas": self.annotations.lemmas, "tags": self.annotations.tags}
        return {name: self.joined(column) for name, column in columns.items() if column is not None}


class Finder:
    """Threads may share one."""

    def __init__(
        self, pattern: Pattern, annotator: Annotator, wanted: Collection[str], tagset: str | None = None
    ) -> None:
        """`wanted` are the columns of `Annotations` that the caller will use, as far as they can be had."""
        self._pattern = pattern
        self._annotator = annotator
        self._request = Request(tagset=tagset, takes_any_tag=True)
        self._tag_names = annotator.tag_names(self._request)
        self._required = {_COLUMNS[name] for name in pattern.attributes - {"word"}}
        self._columns = self._required | set(wanted)
        self._has_features_in_tags = annotator.has_features_in_tags(self._request)
        if self._has_features_in_tags and "feats" in self._required:
            self._required.remove("feats")
            self._columns = self._columns - {"feats"} | {"tags"}

    def find(self, batch: Batch) -> Matches:
        annotations = self._annotated(batch)
        values_of = cache(lambda attribute: self._values(batch, annotations, attribute))

        def judge(attribute: str, fits: Fits) -> Bools:
            """[word]. Each distinct value is judged once, and fits if any of its spellings does."""
            spellings, owners, numbers = values_of(attribute)
            fitting = np.fromiter(map(fits, spellings), bool, len(spellings))
            return np.bincount(owners[fitting], minlength=numbers.max() + 1).astype(bool)[numbers]

        return Matches(batch, annotations, *self._pattern.matches(judge, batch.bounds))

    def checked(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """The same batches. A bare tag that neither they nor the model has is an error, as soon as that is sure."""
        input_tags: set[str] = set()
        has_untagged = False
        for batch in batches:
            if batch.tags:
                input_tags.update(batch.tags.distinct()[1].tolist())
            elif batch.sentence_count:
                has_untagged = True
                if not batch.is_among_several:
                    self.check_bare_tags(input_tags)
            yield batch
        self.check_bare_tags(input_tags)
        met = set().union(*map(_spellings_of_tag, input_tags))
        foreign = sorted(set(map(category_of, input_tags)) - set(map(category_of, self._tag_names)))
        if 2 * len(foreign) > len(input_tags) and not has_untagged and MISSING not in met:
            for tag in sorted(self._pattern.bare_tags - met)[:1]:
                warn(f"no word has the tag {quoted(tag)}, for the input has its own tags: {listed(foreign)}")

    def check_bare_tags(self, input_tags: Iterable[str] = ()) -> None:
        known = set().union(*map(_spellings_of_tag, chain(self._tag_names, input_tags)))
        for tag in sorted(self._pattern.bare_tags - known):
            problem = f"neither the model nor the input has the tag {quoted(tag)}"
            other = f'for an XPOS, write [xpos="{tag}"]' if tag.isupper() else f'for a word, write "{tag}"'
            raise UsageError(f"{problem}; the nearest is {nearest_tag(tag, sorted(known))!r} ({other})")

    def _annotated(self, batch: Batch) -> Annotations:
        """The model is asked only for the columns that are needed and that the input does not fill."""
        given = Annotations.given_in(batch)
        lacking = {name for name in self._columns if not _is_filled(name, batch)}
        of_model = set(filter(self._annotator.has_column, lacking))
        # It is an error that neither has a column which the pattern needs.
        absent = {name for name in self._required - of_model if getattr(given, name) is None}
        if absent and batch.sentence_count:
            self._annotator.check(self._request_for(absent))
        if not of_model:
            return given
        made = self._annotator.annotate(batch, self._request_for(of_model)._replace(keep_tags=any(given)))
        if made.feats and given.feats:
            has_features = _in_sentence_with(~given.feats.is_missing(), batch)
            made = made._replace(feats=made.feats.replaced_by(given.feats, has_features))
        return given._replace(**{name: getattr(made, name) for name in of_model})

    def _request_for(self, columns: set[str]) -> Request:
        return self._request._replace(lemmas="lemmas" in columns, xpos="xpos" in columns, feats="feats" in columns)

    def _values(self, batch: Batch, annotations: Annotations, attribute: str) -> tuple[list[str], Ints, Ints]:
        """The spellings of an attribute's distinct values, and the number of each spelling's value and each word's."""
        is_in_tags = attribute == "feats" and self._has_features_in_tags
        name = "tags" if is_in_tags else _COLUMNS.get(attribute)
        column = getattr(annotations, name) if name else batch.words
        if isinstance(column, Labels):
            names = [JointTag.parse(tag).feats for tag in column.names] if is_in_tags else column.names
            spellings = list(map(feature_set if attribute == "feats" else _spellings_of_tag, names))
            return list(chain(*spellings)), np.repeat(np.arange(len(names)), list(map(len, spellings))), column.numbers
        # "don't" finds don’t too, and "café" finds it however its accent is encoded.
        names, numbers = Labels.of(column)
        fancy = [number for number, name in enumerate(names) if not name.isascii()]
        owners = np.append(np.arange(len(names)), np.array(fancy, np.int64))
        return names + [normalize(names[number]) for number in fancy], owners, numbers


def _spellings_of_tag(tag: str) -> frozenset[str]:
    """`NOUN` finds `NOUN|Number=Plur` too."""
    return frozenset([tag, category_of(tag)] if "=" in tag else [tag])


def _is_filled(name: str, batch: Batch) -> bool:
    column: Strings | None = getattr(batch, name)
    if not column:
        return False
    is_given = column.differs_from(MISSING)
    return bool((_in_sentence_with(is_given, batch) if name == "feats" else is_given).all())


def _in_sentence_with(has_features: Bools, batch: Batch) -> Bools:
    """[word]. In a sentence where some word has features, `_` is no gap, but says that a word has none."""
    return np.repeat(np.logical_or.reduceat(has_features, batch.bounds[:-1]), lengths_of(batch.bounds))
