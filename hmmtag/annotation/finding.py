"""Finding patterns of words, in the core of the corpus query language CQL. `find` and `Tagger.find` both come here.

pattern   = sequence ("|" sequence)*
sequence  = (item repeat?)+
item      = TAG | value | "[" condition? "]" | "(" pattern ")"
condition = factor ("&" factor)* ("|" condition)?
factor    = ATTRIBUTE ("=" | "!=") value | "!" factor | "(" condition ")"
"""

import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache, reduce
from itertools import chain, count
from operator import and_, or_
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hmmtag.annotation._matching import longest_matches
from hmmtag.annotation.annotator import Annotator, Request
from hmmtag.annotation.morphology import nearest_tag
from hmmtag.base.arrays import Bools, Ints, lengths_of, offsets_of, ranges
from hmmtag.base.errors import UsageError, quoted, warn
from hmmtag.text.batch import MISSING, Annotations, Batch, Labels
from hmmtag.text.strings import Strings, join_groups, normalize, terminal_width
from hmmtag.text.tagsets import JointTag, category_of, feature_set, listed

# With its repeats written out, a pattern has at most this many words.
MOST_WORDS = 250
MOST_DEPTH = 30
ATTRIBUTES = {"word": "word", "tag": "tag", "pos": "tag", "lemma": "lemma", "xpos": "xpos", "feats": "feats"}

_NAME = r"[\w$-]+"
_VALUE = r""""((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'"""
_RANGE = r"\{ *([0-9]{0,9}) *(,?) *([0-9]{0,9}) *\}"
# In a value: a class, an escape or a plain character.
_CHARACTER = r"\[\^?\]?(\\.|[^]\\])*\]|\\(x..|u.{4}|U.{8}|[^0-9ABNZb])|[^\\?*+{^$]"
_REPEATS = {"?": (0, 1), "*": (0, None), "+": (1, None)}

Part = TypeVar("Part")
# Whether a string is one that a value stands for.
Fits = Callable[[str], object]
# Given a function that says which words have an attribute that fits a value, this says which meet the condition.
Condition = Callable[[Callable[[str, Fits], Bools]], Bools]


class _Group(NamedTuple):
    """Any one of these sequences, from `least` to `most` times. A word is the number of its condition."""

    choices: "list[list[_Group | int]]"
    least: int = 1
    most: int | None = 1

    @property
    def copies(self) -> int:
        """How often it is written out. The last copy of an open repeat loops."""
        return max(self.least, 1) if self.most is None else self.most


class Pattern:
    """An automaton with a state for each word of the pattern, entered by a word that meets its condition (Glushkov's).

    State 0 stands before a match and after it.
    """

    def __init__(self, text: str | re.Pattern[str]) -> None:
        parser = _Parser(unicodedata.normalize("NFC", text)) if isinstance(text, str) else _ValueParser(text)
        tree = parser.whole_pattern()
        self.attributes, self.bare_tags, self.conditions = parser.attributes, parser.bare_tags, parser.conditions
        # [state]: the number of its condition, and the states that may come next.
        self._numbers = [0]
        self._successors: list[set[int]] = [set()]
        self._placeholders = count(-1, -1)
        self._successors[0] = self._add(tree, {0})

    def _add(self, node: _Group | int, following: set[int]) -> set[int]:
        """Add states that lead on to `following`, and give those that may come first."""
        if isinstance(node, int):
            self._numbers.append(node)
            self._successors.append(set(following))
            return {len(self._numbers) - 1}
        # Built from the right, x{1,3} is x(x(x)?)?, which has fewer transitions than x x? x?.
        firsts = following
        for number in reversed(range(node.copies)):
            # A copy that loops leads back to its own first states. Until they are known, a placeholder stands in.
            again = {next(self._placeholders)} if node.most is None and number == node.copies - 1 else set()
            firsts = set().union(*(self._add_row(row, firsts | again) for row in node.choices)) - again
            for successors in self._successors:
                if again & successors:
                    successors ^= again
                    successors |= firsts
            if number >= node.least:
                firsts |= following
        return firsts

    def _add_row(self, row: list[_Group | int], following: set[int]) -> set[int]:
        return reduce(lambda after, part: self._add(part, after), reversed(row), following)

    def matches(self, judge: Callable[[str, Fits], Bools], bounds: Ints) -> tuple[Ints, Ints]:
        """The word at which each match starts, and the word after it."""
        meets = np.zeros((len(self.conditions), bounds[-1]), np.uint8)
        for number, condition in enumerate(self.conditions if bounds[-1] else []):
            meets[number] = condition(judge)
        offsets = offsets_of(list(map(len, self._successors)))
        successors = np.fromiter(chain.from_iterable(self._successors), np.int64)
        return longest_matches(meets, np.array(self._numbers, np.int64), offsets, successors, bounds)

    def accepts(self, text: str) -> bool:
        """For a pattern that was made from a regular expression, and so has characters for its words."""
        candidates = self._successors[0]
        for character in text:
            states = [state for state in candidates - {0} if self.conditions[self._numbers[state]](character)]
            candidates = set().union(*(self._successors[state] for state in states))
        return 0 in candidates


class _Parser:
    """Recursive descent, by the grammar above."""

    _END_OF_SEQUENCE = r"[|)\]]|\Z"
    _SKIPS_SPACES = True

    def __init__(self, text: str) -> None:
        self.attributes: set[str] = set()
        self.bare_tags: set[str] = set()
        self.conditions: list[Any] = []
        self._text = text
        self._place = 0
        self._depth = 0
        self._word_count = 0

    def whole_pattern(self) -> _Group:
        tree = self._pattern()
        self._expect(r"\Z", "this closes nothing")
        return tree

    def _pattern(self) -> _Group:
        return _Group(self._separated(self._sequence, r"\|"))

    def _sequence(self) -> list[_Group | int]:
        parts: list[_Group | int] = [self._repeated_item()]
        while not self._peek(self._END_OF_SEQUENCE):
            parts.append(self._repeated_item())
        return parts

    def _repeated_item(self) -> _Group:
        start, words_before = self._place, self._word_count
        group = _Group([[self._item()]], *self._repeat())
        self._word_count = words_before + max(self._word_count - words_before, 1) * max(group.copies, 1)
        if self._word_count > MOST_WORDS:
            problem = f"with its repeats written out, this passes the limit of {MOST_WORDS} words"
            raise self._error(f'{problem}; use * or +, or list words as "one|two"', start)
        return group

    def _repeat(self) -> tuple[int, int | None]:
        if mark := self._take(r"[?*+]"):
            return _REPEATS[mark[0]]
        if not self._peek(r"\{"):
            return 1, 1
        start = self._place
        found = self._take(_RANGE)
        least, comma, most = found.groups() if found else ("", "", "")
        if not (least or most) or (most and (not comma or int(most) < int(least or 0))):
            raise self._error("write a repeat as {2}, {2,} or {2,5}, with the smaller number first", start)
        if not comma:
            return int(least), int(least)
        return int(least or 0), int(most) if most else None

    def _item(self) -> _Group | int:
        if self._take(r"\("):
            return self._closed_by(")", self._pattern)
        self.conditions.append(self._word())
        return len(self.conditions) - 1

    def _word(self) -> Condition:
        if self._take(r"\["):
            return (lambda judge: np.ones(1, bool)) if self._take(r"\]") else self._closed_by("]", self._condition)
        if self._peek("[\"']"):
            return self._value_of("word")
        if self._peek(_NAME + r"\s*!?="):
            raise self._error('a condition stands in brackets, as in [lemma="take"]')
        tag = self._expect(_NAME, 'expected a tag, a "word" in quotes, or a condition in [ ]')[0]
        self.bare_tags.add(tag)
        self.attributes.add("tag")
        return lambda judge: judge("tag", tag.__eq__)

    def _condition(self) -> Condition:
        choices = self._separated(lambda: self._separated(self._factor, "&"), r"\|")
        return lambda judge: reduce(or_, (reduce(and_, (factor(judge) for factor in factors)) for factors in choices))

    def _factor(self) -> Condition:
        if self._take("!"):
            negated = self._closed_by("", self._factor)
            return lambda judge: ~negated(judge)
        if self._take(r"\("):
            return self._closed_by(")", self._condition)
        name = self._expect(rf"({'|'.join(ATTRIBUTES)})\b", f"expected one of {', '.join(ATTRIBUTES)}")[0]
        operator = self._expect("!?=", "expected = or !=")[0]
        comparison = self._value_of(ATTRIBUTES[name])
        return comparison if operator == "=" else lambda judge: ~comparison(judge)

    def _value_of(self, attribute: str) -> Condition:
        problem = "this quote is never closed" if self._peek("[\"']") else "expected a value in quotes"
        found = self._expect(_VALUE, problem)
        group = 1 if found[1] is not None else 2
        flags = re.IGNORECASE if self._take(r"%c\b") else 0
        if self._peek("%"):
            raise self._error("the only flag is %c, which ignores case after a value")
        try:
            # Python would read POSIX's [[:alpha:]] as other characters, with only a warning.
            with warnings.catch_warnings():
                warnings.simplefilter("error", FutureWarning)
                value = re.compile(found[group], flags)
        except (re.error, FutureWarning, OverflowError, RecursionError) as error:
            problem = f"this is no regular expression ({getattr(error, 'msg', error)})"
            place = found.start(group) + (getattr(error, "pos", None) or 0)
            raise self._error(f"{problem}; put \\ before a mark that stands for itself", place) from None
        self.attributes.add(attribute)
        try:
            fits = Pattern(value).accepts if _may_backtrack_far(value.pattern) else value.fullmatch
        except UsageError:
            allowed = f"at most {MOST_WORDS} characters and classes, with groups, | and plain repeats"
            raise self._error(f"a value with nested or many repeats may hold {allowed}", found.start()) from None
        return lambda judge: judge(attribute, fits)

    def _separated(self, parse: Callable[[], Part], separator: str) -> list[Part]:
        parts = [parse()]
        while self._take(separator):
            parts.append(parse())
        return parts

    def _closed_by(self, bracket: str, parse: Callable[[], Part]) -> Part:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._error(f"this is nested deeper than the limit of {MOST_DEPTH}")
        inside = parse()
        self._depth -= 1
        self._expect(re.escape(bracket), f"expected {bracket}")
        return inside

    def _peek(self, expression: str) -> re.Match[str] | None:
        while self._SKIPS_SPACES and self._text[self._place : self._place + 1].isspace():
            self._place += 1
        return re.compile(expression).match(self._text, self._place)

    def _take(self, expression: str) -> re.Match[str] | None:
        found = self._peek(expression)
        if found:
            self._place = found.end()
        return found

    def _expect(self, expression: str, problem: str) -> re.Match[str]:
        found = self._take(expression)
        if not found:
            raise self._error(problem)
        return found

    def _error(self, problem: str, place: int | None = None) -> UsageError:
        place = self._place if place is None else place
        shown = "".join(character if character.isprintable() else " " for character in self._text)
        before, after = shown[:place][-60:], shown[place:][:30]
        pointer = " " * terminal_width(before) + "^"
        return UsageError(f"the pattern, at character {place + 1}: {problem}\n  {before}{after}\n  {pointer}")


def _may_backtrack_far(value: str) -> bool:
    """`re` can take for ever over a repeated group that has choices in it, such as `(a+)+b`, or over many repeats."""
    most_repeats = max(len(re.findall("[*+{]", choice)) for choice in value.split("|"))
    return most_repeats > 3 or bool(re.search(r"[*+?}|].*\)[*+{]", value))


class _ValueParser(_Parser):
    """A regular expression has the grammar of a pattern, with characters for its words."""

    _END_OF_SEQUENCE = r"[|)]|\Z"
    _SKIPS_SPACES = False

    def __init__(self, value: re.Pattern[str]) -> None:
        super().__init__(re.sub(r"^\^|(?<!\\)\$$", "", value.pattern))
        self._flags = value.flags

    def _item(self) -> _Group | int:
        if self._take(r"\((\?:)?"):
            return self._closed_by(")", self._pattern)
        if self._peek(self._END_OF_SEQUENCE):
            return _Group([[]])
        self.conditions.append(re.compile(self._expect(_CHARACTER, "expected a character")[0], self._flags).fullmatch)
        return len(self.conditions) - 1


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
