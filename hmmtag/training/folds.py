"""Cross-validation: what a model says of sentences that it was not trained on."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Floats, Ints, chosen_rows
from hmmtag.inference import confidence
from hmmtag.inference.annotator import Annotator, Request
from hmmtag.model.parameters import Model
from hmmtag.training.corpus import Corpus, numbers_in

# A fold is so many runs of neighbouring sentences. Long runs keep a document's words in one fold, as in new text.
RUNS_PER_FOLD = 5


class HeldOut(NamedTuple):
    """Every field has an item for each token of some sentences."""

    # Its position in the corpus.
    tokens: Ints
    # The model's tag, as a number among the corpus's tags, or -1.
    tags: Ints
    # Its posterior of the token's own label, and the features that `inference.confidence` has for its tag.
    label_posteriors: Floats
    features: Floats


def folds_of(sentence_count: int, fold_count: int) -> Ints:
    """[sentence]: its fold."""
    runs = min(RUNS_PER_FOLD * fold_count, sentence_count)
    return np.arange(sentence_count, dtype=np.int64) * runs // sentence_count % fold_count


def held_out(model: Model, corpus: Corpus, sentences: Ints) -> HeldOut:
    annotator = Annotator(model)
    in_corpus = numbers_in(corpus.tags, model.tags)
    parts = []
    for batch, labels in corpus.take(sentences).over_tags(model.tags).batches():
        annotations = annotator.annotate(batch, Request(probabilities=True))
        assert annotations.tags and annotations.posteriors
        tags, posteriors = annotations.tags.numbers, annotations.posteriors
        frequencies = annotator.decoder.lattices.vocabulary.frequencies_of(batch.words)
        features = confidence.features_of(tags, posteriors, frequencies)
        parts.append((in_corpus[tags], confidence.posteriors_of(labels, posteriors), features))
    return HeldOut(chosen_rows(corpus.bounds, sentences)[0], *map(np.concatenate, zip(*parts)))
