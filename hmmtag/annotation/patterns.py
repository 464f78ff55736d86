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
from functools import reduce
from itertools import chain, count
from operator import and_, or_
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hmmtag.annotation._matching import longest_matches
from hmmtag.base.arrays import Bools, Ints, offsets_of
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
