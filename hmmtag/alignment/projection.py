"""A tag dictionary for a text, from its translation: tag the translation, align the two, carry the tags across."""

from typing import NamedTuple

import numpy as np

from hmmtag.alignment import training
from hmmtag.alignment.bitext import Bitext
from hmmtag.alignment.decoding import aligned
from hmmtag.alignment.lines import read_lines
from hmmtag.alignment.model import AlignerSettings
from hmmtag.alignment.projected_tags import dictionary_of
from hmmtag.alignment.reading import name_of, paired
from hmmtag.arrays import Floats, Ints, rows_of
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.inference.annotator import Annotator, Request
from hmmtag.model.parameters import Model
from hmmtag.parallel import ordered_map
from hmmtag.text.batch import Batch
from hmmtag.text.lists import Lines
from hmmtag.training.loop import Runtime

# A link carries its tag with the square of its posterior as the weight, so less likely links would hardly count.
LEAST_POSTERIOR = 0.2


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

    source_tags = _tags_of(source_batches, annotator, jobs)
    counts = _carried_counts(bitext, source_tags, len(source_model.tags), jobs)
    if not counts.any():
        raise HmmtagError(f"{text_name}: no word could be linked to the translation; check that both have sentences")
    return Projection(batches, dictionary_of(bitext, source_tags, counts, source_model.tags))


def _tags_of(batches: list[Batch], annotator: Annotator, jobs: int | None) -> Ints:
    """[token]: its tag's number."""

    def tag(batch: Batch) -> Ints:
        tags = annotator.annotate(batch, Request()).tags
        assert tags
        return tags.numbers

    return np.concatenate([np.zeros(0, np.int64), *ordered_map(tag, batches, jobs)])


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
