"""hmmtag tag"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise
from typing import NamedTuple

import click
import numpy as np

from hmmtag.annotation.annotator import Annotator, Request, annotator_for
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import lengths_of, offsets_of
from hmmtag.base.errors import HmmtagError, UsageError, counted, refuse_given, warn
from hmmtag.base.parallel import job_count, meanwhile, ordered_map
from hmmtag.cli import flags as shared
from hmmtag.cli.console import checked_for_english, model_for, read_inputs
from hmmtag.cli.flags import Invocation
from hmmtag.cli.outputs import Output, asked_format, extras_lacked_by, format_for, write_pieces
from hmmtag.formats.inputs import are_on_disk
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.registry import EXTRAS, OUTPUT_FORMATS
from hmmtag.formats.writing import Piece, Writer
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import BATCH_TOKENS, FEW_WORDS, Batch, in_groups
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import CONLLU_COLUMNS

# One thread at a time reads. With the fast kernel it keeps about this many busy, and more would only take memory.
_MOST_FAST_THREADS = 4
# Small batches are annotated as one, of about so many words.
_GROUP_WORDS = 10_000
_LEAST_BATCH_WORDS = 200


@click.command("tag", cls=shared.GroupedCommand)
@shared.inputs("[INPUT]...")
@shared.model
@shared.heading("Writing the output")
@shared.outputs
@click.option("--to", type=click.Choice(OUTPUT_FORMATS), help="The output's format.  [default: by -o, or the input]")
@click.option("--lemmas", is_flag=True, help="Add each word's lemma. With --to tokens, write only the lemmas.")
@click.option("--xpos", is_flag=True, help="Add each word's tag in the treebank's own tag set.")
@click.option("--feats", is_flag=True, help="Add each word's morphological features.")
@click.option("--full", is_flag=True, help="Add lemmas, XPOS and features, as far as the model has them.")
@click.option("--confidence", is_flag=True, help="Add the chance that each word's tag is right.")
@click.option("--offsets", is_flag=True, help="Add where each word starts and ends in the text, in code points.")
@click.option("--probabilities", is_flag=True, help="Add each word's possible tags, with their probabilities.")
@click.option("--mark-unknown", is_flag=True, help="Mark the words that training never saw.")
@shared.structure
@shared.keep_columns
@shared.heading("Correcting")
@shared.dictionary
@click.option("--keep-tags", is_flag=True, help="Keep the tags, lemmas, XPOS and features that the input has.")
@click.option(
    "--least-sure",
    type=shared.Count(1, 10**7),
    metavar="N",
    help="Write only the N sentences whose correction would teach the model most.",
)
@shared.heading("Choosing the tags")
@click.option(
    "--decoder",
    type=click.Choice(["viterbi", "posterior"]),
    default="viterbi",
    help="The likeliest sequence of tags, or each word's likeliest tag.  [default: viterbi]",
)
@click.option("--beam", type=shared.Count(1, 10**9), metavar="N", help="Keep only the N best paths at each word.")
@click.option("--nbest", type=shared.Count(1, 10**6), metavar="N", help="Write the N likeliest taggings.")
@shared.reading
@shared.text_column
@shared.common("Short for --to jsonl.")
@shared.in_records
def command(invocation: Invocation, request: Request, reading: ReadOptions, least_sure: int | None) -> None:
    """Tag text.

    INPUT is a file, a folder, ud:NAME, nltk:NAME, or - or nothing for stdin. Raw text is tokenised as
    the model expects.

    \b
    Example:
      echo "Fruit flies like bananas." | hmmtag tag
      hmmtag tag --full novel.txt -o novel.conllu
      hmmtag tag --full --dictionary mine.tsv --to xml novel.xml
      hmmtag tag reviews.csv --text-column review -o words.csv
    """
    request.check()
    to = asked_format(invocation)
    if to:
        asked = _extras_asked(request, reading, to)
        refuse_given(f"to --to {to}; try tsv or conllu", full=request.full and "lemmas" in extras_lacked_by(to))
        refuse_given(f"to --to {to}; try tsv or jsonl", **{name: name in asked for name in extras_lacked_by(to)})
    if to == "xml":
        refuse_given("to --to xml, which writes the whole document", least_sure=least_sure, part=reading.part)
    if reading.column and not request.keep_tags:
        if reading.column not in CONLLU_COLUMNS:
            raise UsageError(f"on tag, --column says where tags go in CoNLL-U: {', '.join(CONLLU_COLUMNS)}")
        if not (to == "conllu" if to else shared.may_be_read_as(["conllu"], invocation, reading)):
            raise UsageError("on tag, --column says where tags go in CoNLL-U; give --to conllu, or choose tags with -m")
    shared.check_separator(to, invocation, reading)
    reading._replace(tags="ignored").check()

    model = model_for(invocation, may_write_folder=True)
    annotator = annotator_for(model, invocation.dictionary, reading)
    # TEI has no attribute for a second tag.
    request = annotator.completed(request)._replace(xpos=False) if to == "xml" else annotator.completed(request)
    annotator.check(request)
    if request.confidence and not model.calibration:
        advice = "train on tagged text, or give --dev to train-em"
        warn(f"this model is not calibrated, so --confidence gives its posteriors, which are too sure; {advice}")
    output = Output(invocation, to, _extras_asked(request, reading, to))
    job = _Job(annotator, request, output, reading)
    batches = read_inputs(invocation, _reading_for(request, reading, model)._replace(to=to), annotator.splitter)
    batches = checked_for_english(batches, invocation.model)
    batches = meanwhile(annotator.preparations(request), batches, invocation.jobs)
    if least_sure:
        from hmmtag.annotation import least_sure as sampling

        batches = sampling.least_sure(batches, least_sure, annotator, request, invocation.jobs)
    group_words = _GROUP_WORDS if are_on_disk(invocation.inputs or []) and not request.keep_tags else 0
    if request.nbest or request.probabilities:
        # These hold many numbers for each word.
        part_size = BATCH_TOKENS // (10 + (request.nbest or 0)) + 1
        batches = (part for batch in batches for part in batch.parts(part_size))
        group_words = 0
    groups = in_groups(batches, group_words, lambda batch: max(len(batch.words), _LEAST_BATCH_WORDS))
    outcomes = ordered_map(job.tag, groups, invocation.jobs or job.default_threads(), is_small=_are_small)
    write_pieces(output, _with_warnings(chain.from_iterable(outcomes)))


def _are_small(batches: list[Batch]) -> bool:
    return all(len(batch.words) < FEW_WORDS for batch in batches)


def _reading_for(request: Request, reading: ReadOptions, model: Model) -> ReadOptions:
    """--column, --lemmas and --tagset are about what is written, unless the input's tags are kept."""
    reading = reading._replace(model_tags=model.tags)
    if not request.keep_tags:
        return reading._replace(tags="ignored", column=None, lemmas=False)
    return model.reading(reading)._replace(tags="kept", lemmas=True, morphology=True, tagset=None)


def _extras_asked(request: Request, reading: ReadOptions, to: str | None) -> tuple[str, ...]:
    """The flags that add something to the words and their tags. In `tokens`, lemmas replace the words."""
    values = reading._asdict() | request._replace(lemmas=request.lemmas and to != "tokens")._asdict()
    return tuple(name for name in EXTRAS if values[name])


class _Tagged(NamedTuple):
    piece: Piece
    # The places of the sentences that the model cannot produce.
    impossible: list[str]
    # What was done to the first word whose spaces the format cannot hold.
    space_warning: str | None


class _Job(NamedTuple):
    """Turns a batch into its output. Threads share one."""

    annotator: Annotator
    request: Request
    output: Output
    reading: ReadOptions

    def default_threads(self) -> int:
        cores = job_count(None)
        is_plain = self.request.decoder == "viterbi" and not self.request.beam and not self.output.extras
        if cores > _MOST_FAST_THREADS and is_plain and self.annotator.decoder.suits_fast_kernel():
            return _MOST_FAST_THREADS
        return cores

    def tag(self, batches: list[Batch]) -> list[_Tagged]:
        if len(batches) > 1:
            # An error is met again below, where it names its own file.
            with suppress(HmmtagError):
                return list(map(self._written, batches, self._annotated_as_one(batches)))
        return [self._written(batch, self.annotator.annotate(batch, self.request)) for batch in batches]

    def _annotated_as_one(self, batches: list[Batch]) -> Iterator[Annotations]:
        bounds = offsets_of(np.concatenate([lengths_of(batch.bounds) for batch in batches]))
        whole = self.annotator.annotate(Batch(Strings.joined([batch.words for batch in batches]), bounds), self.request)
        for first, last in pairwise(offsets_of([batch.sentence_count for batch in batches]).tolist()):
            yield whole.part(slice(bounds[first], bounds[last]), slice(first, last))

    def _written(self, batch: Batch, annotations: Annotations) -> _Tagged:
        impossible = [batch.place(start) for start in batch.bounds[:-1][annotations.impossible]]
        writer = self._writer_for(batch)
        if writer.format == "tokens" and annotations.lemmas is not None:
            batch = batch._replace(words=annotations.lemmas, is_spaceless=False)
        batch, space_warning = writer.without_spaces(batch)
        return _Tagged(writer.piece(batch, annotations), impossible, space_warning)

    def _writer_for(self, batch: Batch) -> Writer:
        # The 12 universal tags are not UD's.
        is_mapped = self.request.tagset and batch.format != "conllu"
        usual_column = "xpos" if is_mapped else self.annotator.model.conllu_column()
        column = self.reading.column if self.reading.column in CONLLU_COLUMNS else usual_column
        format = format_for(batch, self.output)
        return Writer(format, self.reading.separator, column, structure=self.reading.structure)


def _with_warnings(outcomes: Iterator[_Tagged]) -> Iterator[Piece]:
    first_impossible = None
    impossible_count = 0
    has_warned_of_spaces = False
    for piece, impossible, space_warning in outcomes:
        if space_warning and not has_warned_of_spaces:
            has_warned_of_spaces = True
            warn(space_warning)
        first_impossible = first_impossible or next(iter(impossible), None)
        impossible_count += len(impossible)
        yield piece
    if impossible_count:
        sentences = counted(impossible_count, "sentence")
        warn(f"{first_impossible}: the model cannot produce {sentences}; wrote the nearest tags")
