"""Patterns over words, in the core of the corpus query language CQL, and the automata that they compile to.

pattern   = sequence ("|" sequence)*
sequence  = (item repeat?)+
item      = TAG | value | "[" condition? "]" | "(" pattern ")"
condition = factor ("&" factor)* ("|" condition)?
factor    = ATTRIBUTE ("=" | "!=") value | "!" factor | "(" condition ")"
"""

import re
import unicodedata
import warnings
from collections.abc import Callable
from itertools import chain
from typing import NamedTuple, TypeVar, cast

import numpy as np

from hmmtag.annotation._matching import longest_matches
from hmmtag.base.arrays import Bytes, Ints, offsets_of
from hmmtag.base.errors import UsageError
from hmmtag.text.strings import terminal_width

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


class Comparison(NamedTuple):
    attribute: str
    fits: Callable[[str], object]


class Condition(NamedTuple):
    """What one word must meet: all of the parts (`&`), any of them (`|`), or none (`!`)."""

    operator: str
    parts: "tuple[Condition | Comparison, ...]"


class _Group(NamedTuple):
    """Parts that follow each other, or are alternatives, from `least` to `most` times."""

    parts: "list[_Group | Condition | Comparison]"
    are_alternatives: bool = False
    least: int = 1
    most: int | None = 1

    @property
    def copies(self) -> int:
        """How often it is written out. The last copy of an open repeat loops."""
        return max(self.least, 1) if self.most is None else self.most


class Pattern:
    def __init__(self, text: str) -> None:
        parser = _Parser(unicodedata.normalize("NFC", text))
        automaton = _Automaton(parser.whole_pattern())
        self.attributes = parser.attributes
        self.bare_tags = parser.bare_tags
        self.conditions = list(dict.fromkeys(automaton.conditions))
        states = range(len(automaton.conditions))
        self._tables = (
            np.array(list(map(self.conditions.index, automaton.conditions)), np.int64),
            offsets_of(list(map(len, automaton.successors))),
            np.array(list(chain.from_iterable(automaton.successors)), np.int64),
            np.array([state in automaton.whole.first for state in states], np.uint8),
            np.array([state in automaton.whole.last for state in states], np.uint8),
        )

    def matches(self, meets: Bytes, bounds: Ints) -> tuple[Ints, Ints]:
        """The word at which each match starts, and the word after it. `meets` is [condition, word]."""
        return longest_matches(meets, *self._tables, bounds)


class _Automaton:
    """Glushkov's: a state for each word of the pattern, entered by a word that meets its condition."""

    def __init__(self, tree: _Group) -> None:
        # [state]: its condition, and the states that may come next.
        self.conditions: list[Condition | Comparison] = []
        self.successors: list[set[int]] = []
        self.whole = self._compiled(tree)

    def accepts(self, text: str) -> bool:
        """For the automaton of a value, whose states stand for characters."""
        candidates, is_at_end = self.whole.first, self.whole.may_be_empty
        for character in text:
            states = {state for state in candidates if cast(Comparison, self.conditions[state]).fits(character)}
            if not states:
                return False
            candidates = set().union(*(self.successors[state] for state in states))
            is_at_end = not states.isdisjoint(self.whole.last)
        return is_at_end

    def _compiled(self, node: _Group | Condition | Comparison) -> "_Fragment":
        if not isinstance(node, _Group):
            state = len(self.conditions)
            self.conditions.append(node)
            self.successors.append(set())
            return _Fragment({state}, {state}, may_be_empty=False)
        # Built from the right, x{1,3} is x(x(x)?)?, which has fewer transitions than x x? x?.
        whole = _EMPTY
        for number in reversed(range(node.copies)):
            copy = self._one_copy(node)
            if node.most is None and number == node.copies - 1:
                self._link(copy, copy)
            whole = self._followed(copy, whole)
            if number >= node.least:
                whole = whole._replace(may_be_empty=True)
        return whole

    def _one_copy(self, group: _Group) -> "_Fragment":
        whole, *others = map(self._compiled, group.parts)
        for other in others:
            whole = whole.or_else(other) if group.are_alternatives else self._followed(whole, other)
        return whole

    def _followed(self, left: "_Fragment", right: "_Fragment") -> "_Fragment":
        self._link(left, right)
        first = left.first | right.first if left.may_be_empty else left.first
        last = left.last | right.last if right.may_be_empty else right.last
        return _Fragment(first, last, left.may_be_empty and right.may_be_empty)

    def _link(self, left: "_Fragment", right: "_Fragment") -> None:
        for state in left.last:
            self.successors[state] |= right.first


class _Fragment(NamedTuple):
    """The states at which a part of a pattern can begin and end."""

    first: set[int]
    last: set[int]
    may_be_empty: bool

    def or_else(self, other: "_Fragment") -> "_Fragment":
        return _Fragment(self.first | other.first, self.last | other.last, self.may_be_empty or other.may_be_empty)


_EMPTY = _Fragment(set(), set(), may_be_empty=True)


class _Parser:
    """Recursive descent, by the grammar above."""

    _END_OF_SEQUENCE = r"[|)\]]|\Z"
    _SKIPS_SPACES = True

    def __init__(self, text: str) -> None:
        self.attributes: set[str] = set()
        self.bare_tags: set[str] = set()
        self._text = text
        self._place = 0
        self._depth = 0
        self._word_count = 0

    def whole_pattern(self) -> _Group:
        tree = self._pattern()
        self._expect(r"\Z", "this closes nothing")
        return tree

    def _pattern(self) -> _Group:
        return _Group(list(self._separated(self._sequence, r"\|")), are_alternatives=True)

    def _sequence(self) -> _Group:
        parts = [self._repeated_item()]
        while not self._peek(self._END_OF_SEQUENCE):
            parts.append(self._repeated_item())
        return _Group(list(parts))

    def _repeated_item(self) -> _Group:
        start, words_before = self._place, self._word_count
        group = _Group([self._item()], False, *self._repeat())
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

    def _item(self) -> _Group | Condition | Comparison:
        if self._take(r"\("):
            return self._closed_by(")", self._pattern)
        if self._take(r"\["):
            return Condition("&", ()) if self._take(r"\]") else self._closed_by("]", self._condition)
        if self._peek("[\"']"):
            return self._value_of("word")
        if self._peek(_NAME + r"\s*!?="):
            raise self._error('a condition stands in brackets, as in [lemma="take"]')
        tag = self._expect(_NAME, 'expected a tag, a "word" in quotes, or a condition in [ ]')[0]
        self.bare_tags.add(tag)
        self.attributes.add("tag")
        return Comparison("tag", tag.__eq__)

    def _condition(self) -> Condition:
        return Condition("|", self._separated(self._conjunction, r"\|"))

    def _conjunction(self) -> Condition:
        return Condition("&", self._separated(self._factor, "&"))

    def _factor(self) -> Condition | Comparison:
        if self._take("!"):
            return Condition("!", (self._nested(self._factor),))
        if self._take(r"\("):
            return self._closed_by(")", self._condition)
        name = self._expect(rf"({'|'.join(ATTRIBUTES)})\b", f"expected one of {', '.join(ATTRIBUTES)}")[0]
        operator = self._expect("!?=", "expected = or !=")[0]
        comparison = self._value_of(ATTRIBUTES[name])
        return comparison if operator == "=" else Condition("!", (comparison,))

    def _value_of(self, attribute: str) -> Comparison:
        found = self._expect(
            _VALUE, "this quote is never closed" if self._peek("[\"']") else "expected a value in quotes"
        )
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
        if not _may_backtrack_far(value.pattern):
            return Comparison(attribute, value.fullmatch)
        try:
            return Comparison(attribute, _Automaton(_ValueParser(value).whole_pattern()).accepts)
        except UsageError:
            allowed = f"at most {MOST_WORDS} characters and classes, with groups, | and plain repeats"
            raise self._error(f"a value with nested or many repeats may hold {allowed}", found.start()) from None

    def _separated(self, parse: Callable[[], Part], separator: str) -> tuple[Part, ...]:
        parts = [parse()]
        while self._take(separator):
            parts.append(parse())
        return tuple(parts)

    def _closed_by(self, bracket: str, parse: Callable[[], Part]) -> Part:
        inside = self._nested(parse)
        self._expect(re.escape(bracket), f"expected {bracket}")
        return inside

    def _nested(self, parse: Callable[[], Part]) -> Part:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._error(f"this is nested deeper than the limit of {MOST_DEPTH}")
        inside = parse()
        self._depth -= 1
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

    def _item(self) -> _Group | Comparison:
        if self._take(r"\((\?:)?"):
            return self._closed_by(")", self._pattern)
        if self._peek(self._END_OF_SEQUENCE):
            return _Group([], least=0, most=0)
        character = self._expect(_CHARACTER, "expected a character")[0]
        return Comparison("character", re.compile(character, self._flags).fullmatch)
