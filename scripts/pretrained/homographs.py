"""Verbs that are both an infinitive and another verb's past: `to found` is no form of `find`.

The text has too few of the infinitives to learn from, so each is put in the place of other verbs.
"""

import random

from scripts.pretrained.sources import FORM, LEMMA, UPOS, XPOS, Rows

# The lemma of each as a past tense. `lay` is common enough in both senses, and better told by its object.
PAST_OF = {
    "bore": "bear",
    "bound": "bind",
    "fell": "fall",
    "found": "find",
    "ground": "grind",
    "saw": "see",
    "wound": "wind",
}
INFINITIVES_PER_VERB = 100
PASTS_PER_VERB = 1000
# The past is by far the commoner, so only these tags before the verb are taken as a sign of the infinitive.
BEFORE_INFINITIVES = ("MD", "TO")


def with_homographs(sentences: list[Rows]) -> list[Rows]:
    """Copies of some of the sentences, in which only the homograph has a lemma."""
    generator = random.Random(0)
    pasts = _places_of(("VBD", "VBN"), sentences)
    infinitives = [
        (rows, at) for rows, at in _places_of(("VB",), sentences) if rows[at - 1][XPOS] in BEFORE_INFINITIVES
    ]
    copies = []
    for verb, past_of in PAST_OF.items():
        copies += [_put_in(verb, verb, *place) for place in generator.sample(infinitives, INFINITIVES_PER_VERB)]
        copies += [_put_in(verb, past_of, *place) for place in generator.sample(pasts, PASTS_PER_VERB)]
    return copies


def _places_of(xpos: tuple[str, ...], sentences: list[Rows]) -> list[tuple[Rows, int]]:
    """Not at a sentence's start, where a verb has a capital."""
    return [
        (sentence, position)
        for sentence in sentences
        for position, row in enumerate(sentence)
        if position and row[UPOS] == "VERB" and row[XPOS] in xpos
    ]


def _put_in(verb: str, lemma: str, sentence: Rows, position: int) -> Rows:
    copy = [[*row[:LEMMA], "_", *row[UPOS:]] for row in sentence]
    copy[position][FORM] = verb
    copy[position][LEMMA] = lemma
    return copy
