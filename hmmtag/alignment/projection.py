"""A tag dictionary for a text, from its translation: tag the translation, align the two, carry the tags across.

Most words are rare, and a link or two may well carry a wrong tag. So a word's shape, ending and neighbours count too:

    P(tag | word)  ∝  (carried counts + ending_count * P(tag | ending))  *  fit of its shape  *  fit of its neighbours
"""

from typing import NamedTuple

import numpy as np

from hmmtag.alignment import training
from hmmtag.alignment.bitext import Bitext, Sentences, name_of, paired, read_lines
from hmmtag.alignment.inference import aligned
from hmmtag.alignment.model import AlignerSettings
from hmmtag.annotation.annotator import Annotator, Request
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats, Ints, SparseArray, divided, normalized, rows_of, sums_by
from hmmtag.base.errors import HmmtagError, UsageError
from hmmtag.base.parallel import ordered_map
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.text.batch import Batch
from hmmtag.text.lists import Lines
from hmmtag.text.strings import Strings, normalize
from hmmtag.training.loop import Runtime

# A link carries its tag with the square of its posterior as the weight, so less likely links would hardly count.
LEAST_POSTERIOR = 0.2
# What a word's ending says counts as one link, plus this many times the share of all links that disagree with
# their word's commonest tag. So the links of a literal translation are trusted more.
DISAGREEMENT_WEIGHT = 12.0
LONGEST_ENDING = 5
# What an ending one letter shorter says counts as this many words.
BACKOFF_COUNT = 5.0
# A tag fits a shape fully if this share of its tokens in the translation have that shape.
FITTING_SHARE = 0.2
# An entry lists the tags that are at least this likely, beside the likeliest.
LEAST_RATIO = 0.4

_PUNCTUATION, _NUMBER, _UNCAPITALISED, _ANY_WORD = _SHAPES = range(4)


def dictionary_of(bitext: Bitext, source_tags: Ints, carried: Floats, tags: list[str]) -> Dictionary:
    """`source_tags` are those of the source's tokens, and `carried` are counts [target form, tag]."""
    forms = [normalize(form) for form in bitext.target.forms.tolist()]
    fits = _shape_fits(bitext.source, source_tags, len(tags))[_target_shapes(forms)]
    counts = _sums_of_alike([form.casefold() for form in forms], carried) * fits
    # A form has up to one vote on its ending's tags, and half of one if it has one link.
    votes = counts / (counts.sum(axis=1, keepdims=True) + 1)
    by_ending = normalized(_by_ending(forms, votes) * fits)
    disagreement = 1 - counts.max(axis=1).sum() / counts.sum()
    ending_count = 1 + DISAGREEMENT_WEIGHT * disagreement
    probabilities = normalized(counts + ending_count * by_ending)
    probabilities *= _neighbour_fits(bitext.target, probabilities)

    is_listed = probabilities >= LEAST_RATIO * probabilities.max(axis=1, keepdims=True)
    dictionary: Dictionary = {}
    for form, tag in zip(*np.nonzero(is_listed)):
        dictionary.setdefault(forms[form], set()).add(tags[tag])
    return dictionary


def _shape(form: str) -> int:
    if any(map(str.isalpha, form)):
        return _ANY_WORD if form[0].isupper() else _UNCAPITALISED
    return _NUMBER if any(map(str.isdigit, form)) else _PUNCTUATION


def _target_shapes(forms: list[str]) -> Ints:
    """The lack of a capital says nothing in a script, or a text, that has none."""
    shapes = np.array([_shape(form) for form in forms], np.int64)
    could_have_capital = np.array([form.islower() for form in forms], bool) & (shapes == _ANY_WORD).any()
    shapes[(shapes == _UNCAPITALISED) & ~could_have_capital] = _ANY_WORD
    return shapes


def _shape_fits(source: Sentences, source_tags: Ints, tag_count: int) -> Floats:
    """[shape, tag], up to 1. The translation shows which tags are for punctuation, numbers and names."""
    shapes = np.array([_shape(form) for form in source.forms.tolist()], np.int64)[source.tokens]
    counts = SparseArray.of((len(_SHAPES), tag_count), [shapes, source_tags]).dense(0, 1)
    shares = divided(counts, counts.sum(axis=0))
    shares[_ANY_WORD] += shares[_UNCAPITALISED]
    return (shares / FITTING_SHARE).clip(1e-6, 1)


def _sums_of_alike(keys: list[str], counts: Floats) -> Floats:
    """[form, tag]: the sum of the counts of all the forms that have its key."""
    groups, distinct = Strings.of(keys).distinct()
    return np.stack([sums_by(groups, column, len(distinct))[groups] for column in counts.T], axis=1)


def _by_ending(forms: list[str], counts: Floats) -> Floats:
    """[form, tag]: its share among the other forms that end, and are capitalised, as this one is."""
    probabilities = normalized(counts.sum(axis=0))
    for length in range(LONGEST_ENDING + 1):
        endings = [f"{form[0].isupper():d}{form[-length:] if length else ''}" for form in forms]
        of_others = (_sums_of_alike(endings, counts) - counts).clip(0)
        probabilities = normalized(of_others + BACKOFF_COUNT * probabilities)
    return probabilities


def _neighbour_fits(text: Sentences, probabilities: Floats) -> Floats:
    """[form, tag]: how much likelier its neighbours make the tag, as the geometric mean over its tokens."""
    from scipy.sparse import csr_matrix

    left, right = text.tokens[:-1], text.tokens[1:]
    bigrams = csr_matrix((np.ones(len(left)), (left, right)), (len(text.forms), len(text.forms)))

    # [tag, next tag]: how much more often they meet than by chance.
    tag_bigrams = probabilities.T @ (bigrams @ probabilities) + 0.1
    by_chance = np.outer(tag_bigrams.sum(axis=1), tag_bigrams.sum(axis=0)) / tag_bigrams.sum()
    affinities = tag_bigrams / by_chance

    log_fits = bigrams.T @ np.log(probabilities @ affinities) + bigrams @ np.log(probabilities @ affinities.T)
    frequencies = np.bincount(left, minlength=len(text.forms)).clip(1)
    return np.exp(log_fits / frequencies[:, None])


class Projection(NamedTuple):
    # The text, tokenised, without its empty lines.
    batches: list[Batch]
    dictionary: Dictionary


def project(text: Lines, translation: Lines, source_model: Model, options: ReadOptions, jobs: int | None) -> Projection:
    """`source_model` tags the translation, and `options` say how to read the text."""
    unsuitable = {"--part": options.part, "--text-column": options.text_column, "--from text": options.format == "text"}
    for flag, is_given in unsuitable.items():
        if is_given:
            raise UsageError(f"{flag} does not apply with --translation, whose line n translates line n of the text")
    batches, target = read_lines(text, options._replace(tags="ignored"))
    source_options = ReadOptions(encoding=options.encoding, tags="ignored")
    annotator = Annotator(source_model)
    source_batches, source = read_lines(translation, source_options, annotator.splitter)
    text_name = name_of(text, "<input>")
    bitext = paired(source, target, name_of(translation, "<translation>"), text_name)

    annotated = ordered_map(lambda batch: annotator.annotate(batch, Request()), source_batches, jobs)
    source_tags = np.concatenate([np.zeros(0, np.int64), *(found.tags.numbers for found in annotated if found.tags)])
    counts = _carried_counts(bitext, source_tags, len(source_model.tags), jobs)
    if not counts.any():
        raise HmmtagError(f"{text_name}: no word could be linked to the translation; check that both have sentences")
    return Projection(batches, dictionary_of(bitext, source_tags, counts, source_model.tags))


def _carried_counts(bitext: Bitext, source_tags: Ints, tag_count: int, jobs: int | None) -> Floats:
    """[target form, tag]: the weight of the links that carry the tag to the form."""
    aligner = training.train(bitext, AlignerSettings(threshold=LEAST_POSTERIOR), None, Runtime(jobs))
    counts = np.zeros((len(bitext.target.forms), tag_count), np.float64)
    first_pair = 0
    for shard, links in aligned(aligner, [bitext], jobs):
        pairs = first_pair + rows_of(links.bounds)
        source_tokens = bitext.source.bounds[pairs] + links.ends[:, 0]
        target_tokens = bitext.target.bounds[pairs] + links.ends[:, 1]
        np.add.at(counts, (bitext.target.tokens[target_tokens], source_tags[source_tokens]), links.probabilities**2)
        first_pair += shard.pair_count
    return counts
