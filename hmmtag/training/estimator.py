"""The one estimator, which turns any trainer's counts into a model."""

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools
from hmmtag.base.sparse import SparseArray
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.hmm.smoothing import estimate_transitions, full_topology
from hmmtag.hmm.spelling import Clusters
from hmmtag.hmm.tables import Counts, Origin, Settings
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.conventions import Conventions
from hmmtag.tokenizer.rules import learn_conventions
from hmmtag.training.corpus import numbers_in
from hmmtag.training.counting import is_rare
from hmmtag.training.guesser_weights import train_guesser
from hmmtag.training.lexicon import estimate_lexicon, listed_tags_of

# With fewer rare words than this, the guesser learns from all the words.
LEAST_RARE_WORDS = 20


def estimate(
    words: list[str],
    tags: list[str],
    counts: Counts,
    settings: Settings,
    origin: Origin,
    *,
    seed: int = 0,
    dictionary: SparseArray | None = None,
    is_open: Bools | None = None,
    allowed: Bools | None = None,
    conventions: Conventions | None = None,
    clusters: Clusters | None = None,
    external_lexicon: ExternalLexicon | None = None,
) -> Model:
    """`dictionary` and `is_open` are as in `estimate_lexicon`, and `allowed` as in `estimate_transitions`."""
    if counts.context and settings.order < 2:
        counts = counts._replace(
            context=counts.context._replace(contexts=SparseArray.empty(*counts.context.contexts.shape))
        )
    vocabulary = Strings.of(words)
    frequencies = counts.emissions.dense(0)
    guesser = None
    if settings.unknown == "guesser":
        examples = is_rare(frequencies, settings.rare) & (frequencies > 0)
        examples = examples if examples.sum() >= LEAST_RARE_WORDS else frequencies > 0
        guesser = train_guesser(
            vocabulary, counts.emissions, examples, seed, clusters, settings.context == "window", tags, external_lexicon
        )
    pairs = dictionary or SparseArray.empty(len(words), len(tags))
    is_open = np.ones(len(words), bool) if is_open is None else is_open
    lexicon = estimate_lexicon(vocabulary, counts.emissions, settings, guesser, pairs, is_open)
    if guesser:
        # The rest of such a lexicon is in single precision already, which halves its size in the file.
        is_class = lexicon.axes[0] >= len(words)
        lexicon.values[is_class] = lexicon.values[is_class].astype(np.float32)
    allowed = full_topology(len(tags)) if allowed is None else allowed
    transitions = estimate_transitions(counts.trigrams, settings, allowed, tags)
    conventions = conventions or learn_conventions(dict(zip(words, frequencies.tolist())))
    parameters = guesser.parameters if guesser else None
    return Model(
        settings=settings,
        origin=origin,
        tags=tags,
        words=vocabulary,
        lexicon=lexicon,
        transitions=transitions,
        counts=counts,
        guesser=parameters,
        conventions=conventions,
        listed_tags=listed_tags_of(pairs, is_open, counts.emissions) if origin.has_dictionary else None,
        clusters=clusters,
        external_lexicon=external_lexicon,
    )


def dictionary_pairs(dictionary: Dictionary, words: list[str], tags: list[str]) -> SparseArray:
    """[word, tag]: a one for each pair."""
    word_numbers = numbers_in(words, (word for word, listed in dictionary.items() for _ in listed))
    tag_numbers = numbers_in(tags, (tag for listed in dictionary.values() for tag in listed))
    return SparseArray.of((len(words), len(tags)), [word_numbers, tag_numbers])
