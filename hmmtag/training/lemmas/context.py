"""Training the choice among the lemmas of one word by its context."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Ints
from hmmtag.inference.lemmatizer import LemmaFinder
from hmmtag.model.lemmas import NONE, LemmaRules, LemmatisedText
from hmmtag.text.strings import Strings
from hmmtag.training.lemmas.entries import Sighting
from hmmtag.training.lemmas.ranking import as_saved, grown

PASSES = 4
LEARNING_RATE = 0.1
START_SQUARES = 1.0
WEIGHTS_PER_EXAMPLE = 2
# For each rival lemma, so many occurrences of its other forms are examples too: `has` and `is` teach about `'s`.
MOST_STAND_INS = 2000


class SightedText(NamedTuple):
    sightings: list[Sighting]
    # [word]: its number among the sightings.
    numbers: Ints
    bounds: Ints


def with_context(rules: LemmaRules, text: SightedText, seed: int) -> LemmaRules:
    """The classifier goes on from the weights that it has."""
    if not len(rules.rivals.values):
        return rules
    finder = LemmaFinder(rules)
    generator = np.random.default_rng(seed)
    category_numbers = {category: number for number, category in enumerate(rules.categories)}
    words = Strings.of([sighting.word for sighting in text.sightings])
    categories = np.array([category_numbers.get(sighting.category, NONE) for sighting in text.sightings], np.int64)
    examples = _examples(rules, text, finder.table.find(words, categories, False), generator)
    # The neighbours have the lemmas that they will have when the choice is made.
    lemmas = finder.alone(words, categories)
    seen = LemmatisedText(words.take(text.numbers), lemmas.take(text.numbers), categories[text.numbers], text.bounds)

    weights = grown(rules.context_weights, WEIGHTS_PER_EXAMPLE * len(examples))
    squares = np.full(len(weights), START_SQUARES, np.float32)
    for _ in range(PASSES):
        finder.classifier.train(seen, generator.permutation(examples), weights, squares, LEARNING_RATE)
    return rules._replace(context_weights=as_saved(weights))


def _examples(rules: LemmaRules, text: SightedText, entries: Ints, generator: np.random.Generator) -> Ints:
    """Rows of a sentence, a position, an entry with rivals, and the right one. `entries` are those of the sightings."""
    with_lemma: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for number, (_, category, lemma) in enumerate(text.sightings):
        with_lemma[category, lemma].append(number)
    order = np.argsort(text.numbers, kind="stable")
    firsts = np.searchsorted(text.numbers[order], np.arange(len(text.sightings) + 1))

    def positions_of(sightings: list[int]) -> Ints:
        return np.concatenate([order[:0], *(order[firsts[number] : firsts[number + 1]] for number in sightings)])

    examples = [np.zeros((0, 4), np.int64)]
    offsets, rivals, _ = rules.rivals.rows()
    for entry in dict.fromkeys(rules.rivals.axes[0].tolist()):
        category = rules.categories[rules.entries.categories[entry]]
        lemmas = rules.strings.take(rivals[offsets[entry] : offsets[entry + 1]]).tolist()
        # Other forms would mislead about a word that may be its own lemma: `to find` is no guide to `to found`.
        most_stand_ins = 0 if rules.strings[rules.entries.words[entry]].lower() in lemmas else MOST_STAND_INS
        for place, lemma in enumerate(lemmas):
            sightings = with_lemma[category, lemma]
            own = positions_of([number for number in sightings if entries[number] == entry])
            stand_ins = positions_of([number for number in sightings if entries[number] != entry])
            positions = np.append(own, generator.permutation(stand_ins)[:most_stand_ins])
            sentences = np.searchsorted(text.bounds, positions, "right") - 1
            examples.append(np.stack(np.broadcast_arrays(sentences, positions, entry, place), axis=1))
    return np.concatenate(examples)
