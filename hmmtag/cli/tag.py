"""hmmtag tag"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from hmmtag.annotation.annotator import Annotator, Request, annotator_for
from hmmtag.base.errors import HmmtagError, UsageError, counted, refuse_given, warn
from hmmtag.base.parallel import job_count, meanwhile, ordered_map
from hmmtag.cli import flags
from hmmtag.cli.flags import Count, Flag, Invocation
from hmmtag.cli.outputs import Written, format_for, lacked_by, write_pieces
from hmmtag.formats.options import EXTRAS, OUTPUT_FORMATS, ReadOptions
from hmmtag.formats.writing import Writer
from hmmtag.storage.loading import load_model
from hmmtag.text.batch import BATCH_TOKENS, FEW_WORDS, Annotations, Batch, in_groups
from hmmtag.text.tagsets import CONLLU_COLUMNS

# One thread at a time reads. With the fast kernel it keeps about this many busy, and more would only take memory.
_MOST_FAST_THREADS = 4
_DECODERS = ("viterbi", "posterior")

# A batch's output, and the places of its sentences that the model cannot produce.
_Tagged = tuple[Written, list[str]]


@flags.command(
    "tag",
    flags.inputs("[INPUT]..."),
    flags.model,
    "Writing the output",
    flags.outputs,
    Flag("--to", "The output's format.  [default: by -o, or the input]", OUTPUT_FORMATS),
    Flag("--lemmas", "Add each word's lemma. With --to tokens, write only the lemmas."),
    Flag("--xpos", "Add each word's tag in the treebank's own tag set."),
    Flag("--feats", "Add each word's morphological features."),
    Flag("--full", "Add lemmas, XPOS and features, as far as the model has them."),
    Flag("--confidence", "Add the chance that each word's tag is right."),
    Flag("--offsets", "Add where each word starts and ends in the text, in code points."),
    Flag("--probabilities", "Add each word's possible tags, with their probabilities."),
    Flag("--mark-unknown", "Mark the words that training never saw."),
    flags.structure,
    flags.keep_columns,
    "Correcting",
    flags.dictionary,
    Flag("--keep-tags", "Keep the tags, lemmas, XPOS and features that the input has."),
    Flag("--least-sure N", "Write only the N sentences whose correction would teach the model most.", Count(1, 10**7)),
    "Choosing the tags",
    Flag("--decoder", "The likeliest sequence of tags, or each word's likeliest tag.  [default: viterbi]", _DECODERS),
    Flag("--beam N", "Keep only the N best paths at each word.", Count(1, 10**9)),
    Flag("--nbest N", "Write the N likeliest taggings.", Count(1, 10**6)),
    *flags.reading,
    flags.text_column,
    *flags.general(),
)
def run(call: Invocation) -> None:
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
    request = call.record(Request)
    reading = call.reading._replace(to=call.asked_format())
    _check(call, request, reading)

    model = load_model(call.model)
    annotator = annotator_for(model, call.dictionary, reading)
    request = annotator.completed(request)
    if reading.to == "xml":  # TEI has no attribute for a second tag
        request = request._replace(xpos=False)
    annotator.check(request)
    if request.confidence and not model.calibration:
        advice = "train on tagged text, or give --dev to train-em"
        warn(f"this model is not calibrated, so --confidence gives its posteriors, which are too sure; {advice}")
    job = _Job(annotator, request, reading)

    # --column, --lemmas and --tagset are about what is written, unless the input's tags are kept.
    if request.keep_tags:
        reading = model.reading(reading)._replace(tags="kept", lemmas=True, morphology=True, tagset=None)
    else:
        reading = reading._replace(tags="ignored", column=None, lemmas=False)
    batches = call.checked_for_english(call.read(reading._replace(model_tags=model.tags), annotator.splitter))
    batches = meanwhile(annotator.preparations(request), batches, call.jobs)
    if call.least_sure:
        from hmmtag.annotation.least_sure import least_sure

        batches = least_sure(batches, call.least_sure, annotator, request, call.jobs)
    if request.nbest or request.probabilities:
        # These hold many numbers for each word.
        part_size = BATCH_TOKENS // (10 + (request.nbest or 0)) + 1
        batches = (part for batch in batches for part in batch.parts(part_size))
    groups = in_groups(batches, 1, lambda batch: not batch.is_followed)
    outcomes = ordered_map(job.tag, groups, call.jobs or job.default_threads(), is_small=_are_small)
    write_pieces(call, _counting_impossible(chain.from_iterable(outcomes)), job.extras)


def _check(call: Invocation, request: Request, reading: ReadOptions) -> None:
    request.check()
    to = reading.to
    if to:
        refuse_given(f"to --to {to}; try tsv or conllu", full=request.full and bool(lacked_by(to, ["lemmas"])))
        refuse_given(f"to --to {to}; try tsv or jsonl", **dict.fromkeys(lacked_by(to, _extras(request, reading)), True))
    if to == "xml":
        refuse_given("to --to xml, which writes the whole document", least_sure=call.least_sure, part=reading.part)
    if reading.column and not request.keep_tags:
        if reading.column not in CONLLU_COLUMNS:
            raise UsageError(f"on tag, --column says where tags go in CoNLL-U: {', '.join(CONLLU_COLUMNS)}")
        if not (to == "conllu" if to else call.may_be_read_as(["conllu"])):
            raise UsageError("on tag, --column says where tags go in CoNLL-U; give --to conllu, or choose tags with -m")
    call.check_separator(to)


def _are_small(batches: list[Batch]) -> bool:
    return all(len(batch.words) < FEW_WORDS for batch in batches)


def _extras(request: Request, reading: ReadOptions) -> list[str]:
    """The flags that add something to the words and their tags. In `tokens`, lemmas replace the words."""
    values = reading._asdict() | request._replace(lemmas=request.lemmas and reading.to != "tokens")._asdict()
    return [name for name in EXTRAS if values[name]]


class _Job:
    """Turns a batch into its output. Threads share one."""

    def __init__(self, annotator: Annotator, request: Request, reading: ReadOptions) -> None:
        self.annotator = annotator
        self.request = request
        self.reading = reading
        self.extras = _extras(request, reading)

    def default_threads(self) -> int:
        cores = job_count(None)
        is_plain = self.request.decoder == "viterbi" and not self.request.beam and not self.extras
        if cores > _MOST_FAST_THREADS and is_plain and self.annotator.decoder.suits_fast_kernel():
            return _MOST_FAST_THREADS
        return cores

    def tag(self, batches: list[Batch]) -> list[_Tagged]:
        """Several batches are the small files that were cut as one text, which is also annotated as one."""
        if whole := batches[-1].whole:
            # An error is met again below, where it names its own file.
            with suppress(HmmtagError):
                parts = self.annotator.annotate(whole, self.request).parts(batches)
                return list(map(self._written, batches, parts))
        return [self._written(batch, self.annotator.annotate(batch, self.request)) for batch in batches]

    def _written(self, batch: Batch, annotations: Annotations) -> _Tagged:
        impossible = [batch.place(start) for start in batch.bounds[:-1][annotations.impossible]]
        writer = self._writer_for(batch)
        if writer.format == "tokens" and annotations.lemmas is not None:
            batch = batch._replace(words=annotations.lemmas, is_spaceless=False)
        batch, space_warning = writer.without_spaces(batch)
        return (writer.piece(batch, annotations), space_warning), impossible

    def _writer_for(self, batch: Batch) -> Writer:
        # The 12 universal tags are not UD's.
        is_mapped = self.request.tagset and batch.format != "conllu"
        usual_column = "xpos" if is_mapped else self.annotator.model.conllu_column()
        column = self.reading.column if self.reading.column in CONLLU_COLUMNS else usual_column
        format = format_for(batch.format, self.reading.to, self.extras)
        return Writer(format, self.reading.separator, column, structure=self.reading.structure)


def _counting_impossible(outcomes: Iterator[_Tagged]) -> Iterator[Written]:
    first_place = None
    count = 0
    for written, places in outcomes:
        first_place = first_place or next(iter(places), None)
        count += len(places)
        yield written
    if count:
        warn(f"{first_place}: the model cannot produce {counted(count, 'sentence')}; wrote the nearest tags")
