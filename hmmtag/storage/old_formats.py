"""Opening the files of formats 1, 2 and 3, with the answers that they gave.

Their fields are renamed and filled in on loading, and then go through today's schema. Four things cannot be converted:

- The lemmas of format 2 are votes, which no ranker would reproduce. They are kept as `VotedLemmas`.
- A guesser of format 1 holds only the hashes of its features, some of which collided. So the kernel in hmm/ that
  makes features must still make those, and `GuesserWeights.version` tells it and the rules for letter case.
- Format 1 normalised tags like words, which lost their spelling. `Hmm.own_spelling` matches gold tags to them.
- No format before 4 stored what a dictionary listed. Further training infers it, with `inferred_listed_tags`.
"""

from functools import lru_cache
from itertools import islice
from types import SimpleNamespace
from typing import Any

import numpy as np

from hmmtag.annotation.model import ListedTags, Model
from hmmtag.base._constants import CLUSTER_LEVELS
from hmmtag.base.arrays import Ints, sums_by
from hmmtag.lemmas import lemmatizer
from hmmtag.lemmas.lemmatizer import CAPITALISED, LOWER, NO_REWRITE, UPPER, Rewrite, case_of, lower_case
from hmmtag.storage.container import Arrays, Header
from hmmtag.storage.fields import Part
from hmmtag.text.strings import Strings, distinct_rows, normalize

# The tokeniser's classifiers, and how many columns of features each had.
_CLASSIFIERS = {"token_starts": 57, "multiword_uses": 10, "word_breaks": 50, "sentence_ends": 24}
_INNER_MODELS = ("coarse", "morphology")
# Today's name for each that has changed, of an array or of an entry in the header.
_NAMES = {
    "word_lengths": "words.lengths",
    **{name: f"transitions.{name}" for name in ("bigram", "base", "trigrams", "has_end")},
    "trigram_weights": "transitions.weights",
    "emission_counts": "counts.emissions",
    "trigram_counts": "counts.trigrams",
    "context": "counts.context",
    "context.caution": "counts.context.backoffs",
    **{name: f"counts.context.{name}" for name in "keys placeholder_keys states after contexts before pairs".split()},
    "features": "guesser.features",
    "feature_weights": "guesser.weights",
    "tag_parts": "guesser.parts",
    **{f"cluster_{name}": f"clusters.{name}" for name in ("fingerprints", "numbers", "groups")},
    "window_weights": "window.weights",
    "gaussians.words": "gaussians.vectors.words",
    "gaussians.word_lengths": "gaussians.vectors.words.lengths",
    "gaussians.vectors": "gaussians.vectors.values",
    "gaussians.unlisted": "gaussians.vectors.unlisted",
    **{f"lemmas.{name}.categories": f"lemmas.{name}_categories" for name in ("suffixes", "known")},
    **{f"lemmas.exceptions{end}": f"lemmas.exception_words{end}" for end in ("", ".lengths")},
    "lemmas.exceptions.categories": "lemmas.exception_words_categories",
    "links": "link_counts",
    **{f"{side}.word_lengths": f"{side}.words.lengths" for side in ("source", "target")},
    **{f"{side}.nulls": f"{side}.null_counts" for side in ("source", "target")},
}


def upgraded_tagger(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    values, tables = _upgraded_model(header, arrays)
    for inner in filter(header.get, _INNER_MODELS):
        prefix = f"{inner}."
        own = {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
        for fields, inner_fields in zip((values, tables), _upgraded_model(header[inner], own)):
            fields.update({prefix + name: field for name, field in inner_fields.items()})
        values[inner] = True
    return values, tables


def upgraded_aligner(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    return header, {_renamed(name): array for name, array in arrays.items()}


def _renamed(name: str) -> str:
    stem, _, axis = name.rpartition(".")
    return f"{_NAMES.get(stem, stem)}.{axis}" if axis.isdigit() else _NAMES.get(name, name)


def _upgraded_model(header: Header, old_arrays: Arrays) -> tuple[Header, Arrays]:
    """All but the inner models."""
    arrays = {_renamed(name): array for name, array in old_arrays.items() if not name.startswith(_INNER_MODELS)}
    values: Header = {"calibration": None, "guesser.version": 1}
    for name, value in header.items():
        values[_renamed(name)] = value
        if name in ("context", "guesser", "window", "gaussians", "lemmas", "tokenizer"):
            values |= {_renamed(f"{name}.{field}"): item for field, item in value.items()}

    # Format 1 did not record a dictionary, and assumed one for every method but these.
    had_dictionary = header["origin"]["method"] not in ("supervised", "self-training", "hand-written")
    values["origin"] = {"has_dictionary": had_dictionary, **header["origin"]}
    values["guesser.parts.shape"] = [len(header["tags"]), values.get("guesser.parts", 0)]
    for name in "guesser.parts", "guesser.parts.0", "guesser.parts.1":
        arrays.setdefault(name, np.zeros(0, np.uint8))
    if "clusters" in header:
        arrays["clusters.groups"] = arrays["clusters.groups"].reshape(-1, CLUSTER_LEVELS)
    if "window" in header:
        arrays["window.weights"] = arrays["window.weights"].view(np.int8)
    if values.get("gaussians.has_vectors"):
        values["gaussians.vectors"] = True
    for name in {f"tokenizer.{name}" for name in _CLASSIFIERS} & set(values):
        values[f"{name}.width"] = _CLASSIFIERS[name.removeprefix("tokenizer.")]
        values[f"{name}.weights.shape"] = [1 << min(values[name], 62)]
        arrays[f"{name}.weights"] = arrays.pop(name)
        arrays[f"{name}.weights.0"] = arrays.pop(f"{name}.0")
    if "lemmas.folded" in arrays:
        _group_lemmas(arrays)
    return values, arrays


def _group_lemmas(arrays: Arrays) -> None:
    for name in "words", "categories", "lemmas", "counts":
        arrays[f"lemmas.entries.{name}"] = arrays.pop(f"lemmas.{name}")
    row_shapes = {
        "rewrites": [len(Rewrite._fields)],
        "rewrite_counts": [],
        "weights": [],
        "change_counts": [lemmatizer.SHAPE_COUNT, 2],
        "case_counts": [lemmatizer.SHAPE_COUNT, lemmatizer.CASE_COUNT],
    }
    for name, shape in row_shapes.items():
        arrays[f"lemmas.ranking.{name}"] = arrays.pop(f"lemmas.{name}").reshape(-1, *shape)


# Half of the weight that those formats shared among a word's listed tags.
_LEAST_SURPLUS = 0.25


def inferred_listed_tags(model: Model) -> ListedTags:
    """The lexicon is the counts, mixed with guesses unless a word is closed, plus weights for unseen listed pairs."""
    word_count = len(model.words)
    lexicon = model.lexicon.where(model.lexicon.axes[0] < word_count)._replace(shape=(word_count, len(model.tags)))
    counts = model.counts.emissions.over(0, 1)
    is_mixed = ~np.isclose(lexicon.at(counts), counts.values, rtol=1e-6, atol=0)
    is_closed = (sums_by(counts.axes[0], is_mixed.astype(np.float64), word_count) == 0) & (lexicon.dense(0) > 0)
    # Guesses leave a word's total as it was counted, so a surplus is the dictionary's.
    has_surplus = lexicon.dense(0) - counts.dense(0) > _LEAST_SURPLUS
    words = lexicon.axes[0]
    pairs = lexicon.where(is_closed[words] | (has_surplus[words] & (counts.at(lexicon) == 0)))
    return ListedTags(pairs._replace(values=np.ones(len(pairs.values))), np.flatnonzero(is_closed))


# How much a suffix leaves to the next shorter one, for each distinct rewrite that it has.
_SMOOTHING = 2
# The weight of the votes of all words, where those of the word's own category have 1.
_ANY_CATEGORY_WEIGHT = 0.1
# How many times likelier a rewrite is if it gives a known lemma: of the same category, or of another.
_KNOWN_FACTOR = 200
_KNOWN_ELSEWHERE_FACTOR = 20
_NEGLIGIBLE_WEIGHT = 1e-3
_LONGEST_SUFFIX = 64
_VOTED_CASES = 3
_REMEMBERED_WORDS = 1 << 16


def voted_lemmas(part: Part) -> "VotedLemmas":
    """Their schema, by which they are also saved again."""
    category_count = len(part.value("categories", list[str])) + 1
    # The suffixes that vote, the lemmas that training saw, and its words that the votes get wrong.
    counts = {}
    for name in "suffixes", "known", "exception_words":
        counts[name] = len(part.strings(name, shortest=0 if name == "suffixes" else 1))
        part.integers(f"{name}_categories", counts[name], below=category_count)
    part.require(len(part.strings("exception_lemmas")) == counts["exception_words"], "exception_lemmas")
    # The four strings of each `Rewrite` in turn.
    rewrite_count = len(part.strings("rewrites", shortest=0)) // len(Rewrite._fields)
    # Each suffix has a run of votes: how many distinct words take each rewrite, commonest first.
    vote_count = int(part.integers("suffix_votes", counts["suffixes"], below=1 << 31).sum())
    part.integers("vote_rewrites", vote_count, below=rewrite_count)
    part.integers("vote_counts", vote_count, below=1 << 31)
    # [(category, the word's case)]: the case of a lemma that is not known.
    part.integers("cases", category_count * _VOTED_CASES, below=_VOTED_CASES)
    return part.build(VotedLemmas)


class VotedLemmas(SimpleNamespace):
    """A word's suffixes vote for rewrites. The number after the last category's stands for any category."""

    def __init__(self, **fields: Any) -> None:
        super().__init__(**fields)
        parts = self.rewrites.tolist()
        rewrites = [Rewrite(*parts[start : start + 4]) for start in range(0, len(parts), 4)]
        votes = zip([rewrites[number] for number in self.vote_rewrites.tolist()], self.vote_counts.tolist())
        suffixes = zip(self.suffixes.tolist(), self.suffixes_categories.tolist())
        self._votes = {key: list(islice(votes, count)) for key, count in zip(suffixes, self.suffix_votes.tolist())}
        self._known: dict[tuple[str, int], str] = {}
        for lemma, category in zip(self.known.tolist(), self.known_categories.tolist()):
            self._known[lower_case(lemma), category] = self._known[lower_case(lemma), len(self.categories)] = lemma
        exceptions = zip(self.exception_words.tolist(), self.exception_words_categories.tolist())
        self.exceptions: dict[tuple[str, int], str] = dict(zip(exceptions, self.exception_lemmas.tolist()))
        self._remembered_lemma = lru_cache(_REMEMBERED_WORDS)(self._lemma)

    def in_context(self, words: Strings, categories: Ints, bounds: Ints) -> Strings:
        categories = np.where(categories == lemmatizer.NONE, len(self.categories), categories)
        rows, firsts = distinct_rows(words, categories)
        lemmas = map(self._remembered_lemma, words.take(firsts).tolist(), categories[firsts].tolist())
        return Strings.of(list(lemmas)).take(rows)

    def _lemma(self, word: str, category: int) -> str:
        plain = normalize(word)
        lower = lower_case(plain)
        exception = self.exceptions.get((word, category)) or self.exceptions.get((lower, category))
        if exception:
            return exception
        scores = self._scores(lower, category)
        rewrite = max(scores, key=scores.__getitem__, default=NO_REWRITE)
        if scores and category < len(self.categories) and (rewrite.applied_to(lower), category) in self._known:
            return self._known[rewrite.applied_to(lower), category]

        word_case = case_of(plain) if case_of(plain) in (LOWER, UPPER) else CAPITALISED
        lemma_case = self.cases[category * _VOTED_CASES + word_case]
        if rewrite == NO_REWRITE and lemma_case == word_case:
            return word
        lemma = rewrite.applied_to(plain)
        if lemma_case == CAPITALISED:
            return lemma if word_case == CAPITALISED else lemma.capitalize()
        return lower_case(lemma) if lemma_case == LOWER else lemma.upper()

    def _scores(self, word: str, category: int) -> dict[Rewrite, float]:
        """Witten-Bell interpolation of the votes, from the longest suffix down."""
        any_category = len(self.categories)
        shares: dict[Rewrite, float] = {}
        for voters, weight in (category, 1.0), (any_category, _ANY_CATEGORY_WEIGHT):
            for start in range(max(len(word) - _LONGEST_SUFFIX, 0), len(word) + 1):
                votes = self._votes.get((word[start:], voters))
                if not votes or weight < _NEGLIGIBLE_WEIGHT:
                    continue
                reserved = _SMOOTHING * len(votes)
                weight /= sum(count for _, count in votes) + reserved
                for rewrite, count in votes:
                    if weight * count >= _NEGLIGIBLE_WEIGHT:
                        shares[rewrite] = shares.get(rewrite, 0) + weight * count
                weight *= reserved

        scores = {}
        for rewrite, share in shares.items():
            if word.startswith(rewrite.old_prefix) and len(word) > len(rewrite.old_prefix + rewrite.old_suffix):
                lemma = rewrite.applied_to(word)
                elsewhere = _KNOWN_ELSEWHERE_FACTOR if (lemma, any_category) in self._known else 1
                scores[rewrite] = share * (_KNOWN_FACTOR if (lemma, category) in self._known else elsewhere)
        return scores
