"""hmmtag tag"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import click
import numpy as np

from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths, read_inputs
from hmmtag.cli.flags import Flags, output_format, read_options, refuse_flags
from hmmtag.cli.outputs import extras_lacked_by, format_for, write_pieces
from hmmtag.errors import UsageError, counted, warn
from hmmtag.formats.corpora.tagsets import universal_tags
from hmmtag.formats.options import CONLLU_COLUMNS
from hmmtag.formats.registry import EXTRAS, OUTPUT_FORMATS
from hmmtag.formats.writing import Extras, NBest, Piece, Tagging, Writer
from hmmtag.inference.decoder import Decoder
from hmmtag.model.parameters import Model
from hmmtag.parallel import job_count, ordered_map
from hmmtag.sparse import Rows
from hmmtag.storage.loading import load_model
from hmmtag.text.batch import BATCH_TOKENS, Batch
from hmmtag.text.strings import Strings

if TYPE_CHECKING:
    from hmmtag.inference.lemmatizer import Lemmatizer

# One thread at a time reads. With the fast kernel it keeps about this many busy, and more would only take memory.
_MOST_FAST_THREADS = 4


@click.command("tag", cls=shared.GroupedCommand)
@shared.inputs("[INPUT]...")
@shared.model
@shared.heading("Writing the output")
@shared.outputs
@click.option("--to", type=click.Choice(OUTPUT_FORMATS), help="The output's format.  [default: slash, or the input's]")
@click.option("--lemmas", is_flag=True, help="Add each word's lemma.")
@click.option("--offsets", is_flag=True, help="Add where each word starts and ends in the text, in code points.")
@click.option("--probabilities", is_flag=True, help="Add each word's possible tags, with their probabilities.")
@click.option("--mark-unknown", is_flag=True, help="Mark the words that training never saw.")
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
def command(**flags: Any) -> None:
    """Tag text.

    INPUT is a file, a folder, ud:NAME, nltk:NAME, or - or nothing for stdin. Raw text is tokenised as
    the model expects.

    \b
    Example:
      echo "Fruit flies like bananas." | hmmtag tag
      hmmtag tag --lemmas --from text --to conllu novel.txt -o novel.conllu
      hmmtag tag reviews.csv --text-column review -o words.csv
    """
    _check(flags)
    # Here --column and --lemmas are about what is written.
    options = read_options(flags, tags="ignored", column=None, lemmas=False)
    check_paths(flags, may_write_folder=True)
    model = load_model(flags["model"], with_lemmas=flags["lemmas"])
    if model.gaussians and not model.gaussians.vectors:
        refuse_flags(flags, ["mark_unknown"], "to a model of numbers")
    job = _Job(model, flags, options.separator)
    batches = read_inputs(flags, options, model.splitter())
    if flags["nbest"] or flags["probabilities"]:
        # These hold many numbers for each word.
        part_size = BATCH_TOKENS // (10 + (flags["nbest"] or 0)) + 1
        batches = (part for batch in batches for part in batch.parts(part_size))
    outcomes = ordered_map(job.tag, batches, flags["jobs"] or job.default_threads())
    write_pieces(flags, _with_warnings(outcomes))


def _check(flags: Flags) -> None:
    if flags["decoder"] == "posterior":
        refuse_flags(flags, ["beam", "nbest"], "to --decoder posterior")
    if flags["nbest"]:
        refuse_flags(flags, ["beam", "tagset"], "to --nbest, which lists the model's own paths exactly")
    to = output_format(flags)
    if to:
        refuse_flags(flags, extras_lacked_by(to), f"to --to {to}; try tsv or jsonl")
    if flags["column"] not in (None, *CONLLU_COLUMNS):
        raise UsageError(f"on tag, --column says where tags go in CoNLL-U: {', '.join(CONLLU_COLUMNS)}")


class _Tagged(NamedTuple):
    piece: Piece
    # The places of the sentences that the model cannot produce.
    impossible: list[str]
    # What was done to the first word whose spaces the format cannot hold.
    space_warning: str | None


class _Job:
    """Turns a batch into its output. Threads share one."""

    def __init__(self, model: Model, flags: Flags, separator: str) -> None:
        self.decoder = Decoder(model)
        self.flags = flags
        self.separator = separator
        self.names = universal_tags(model.tags, model.lexicon.dense(1), "the model") if flags["tagset"] else model.tags
        self.column = flags["column"] or model.conllu_column()
        self.lemmatizer: Lemmatizer | None = None
        if flags["lemmas"]:
            from hmmtag.inference import lemmatizer

            self.lemmatizer = lemmatizer.Lemmatizer(model)

    def default_threads(self) -> int:
        cores = job_count(None)
        is_plain = self.flags["decoder"] == "viterbi" and not any(self.flags[name] for name in ("beam", *EXTRAS))
        if cores > _MOST_FAST_THREADS and is_plain and self.decoder.suits_fast_kernel():
            return _MOST_FAST_THREADS
        return cores

    def tag(self, batch: Batch) -> _Tagged:
        writer = self._writer_for(batch)
        if not batch.sentence_count:
            return _Tagged(self._without_words(batch, writer), [], None)
        if self.flags["decoder"] == "posterior":
            tags, is_impossible = self.decoder.likeliest_tags(batch)
        else:
            tags, is_impossible = self.decoder.best_path(batch, self.flags["beam"] or 0)
        is_impossible |= self.decoder.lattices.cannot_emit(batch.words, batch.bounds)
        impossible = [batch.place(start) for start in batch.bounds[:-1][is_impossible]]

        extras = self._extras(batch)
        if extras.nbest:
            tags = extras.nbest.paths[0]
        if self.lemmatizer:
            batch = batch._replace(lemmas=self.lemmatizer.lemmas(batch.words, tags))
        batch, space_warning = writer.without_spaces(batch)
        return _Tagged(writer.piece(batch, Tagging(self.names, tags), extras), impossible, space_warning)

    def _writer_for(self, batch: Batch) -> Writer:
        format = format_for(batch, self.flags)
        # The 12 universal tags are not UD's.
        is_mapped = self.flags["tagset"] and not self.flags["column"] and batch.format != "conllu"
        return Writer(format, self.separator, "xpos" if is_mapped else self.column)

    def _extras(self, batch: Batch) -> Extras:
        decoder = self.decoder
        flags = self.flags
        return Extras(
            unknown=decoder.lattices.vocabulary.known_rows(batch.words) < 0 if flags["mark_unknown"] else None,
            posteriors=decoder.ranked_posterior_rows(batch, self.names) if flags["probabilities"] else None,
            nbest=NBest(*decoder.best_paths(batch, flags["nbest"])) if flags["nbest"] else None,
        )

    def _without_words(self, batch: Batch, writer: Writer) -> Piece:
        """Blank lines, markup and empty records are written too, with the same fields as the others."""
        flags = self.flags
        none = np.zeros(0, np.int64)
        ranks = flags["nbest"]
        extras = Extras(
            unknown=np.zeros(0, bool) if flags["mark_unknown"] else None,
            posteriors=Rows(batch.bounds, none, np.zeros(0, np.float64)) if flags["probabilities"] else None,
            nbest=NBest(np.zeros((ranks, 0), np.int64), np.zeros((ranks, 0), np.float64), none) if ranks else None,
        )
        batch = batch._replace(lemmas=Strings.of([]) if flags["lemmas"] else None)
        return writer.piece(batch, Tagging(self.names, none), extras)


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
