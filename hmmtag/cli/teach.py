"""hmmtag teach"""

from collections.abc import Iterator
from pathlib import Path

from hmmtag.annotation.model import origin_of
from hmmtag.base.errors import UsageError, refuse_given
from hmmtag.cli import flags
from hmmtag.cli.flags import READ, Flag, Invocation
from hmmtag.cli.training import clusters, general_flags, lexicon_flags, model_output, save_and_summarise
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.teaching.labelling import clear
from hmmtag.teaching.lesson import CONTEXTS, DEFAULT_TEACHER, TeachingOptions, Text, teach
from hmmtag.text.batch import Batch
from hmmtag.text.encodings import display_name
from hmmtag.training.options import TrainingOptions


@flags.command(
    "teach",
    flags.inputs("CORPUS..."),
    model_output,
    Flag("--text TEXT", "A file or folder of text for the teacher to label.", READ, multiple=True),
    Flag("--text-column NAME|N", "The column or field of TEXT that holds raw text.", name="text_field"),
    Flag("--labelled FILE", "In place of --text: text that another tagger has labelled.", READ, multiple=True),
    Flag("--teacher NAME", f"An encoder on huggingface.co, or a folder.  [default: {DEFAULT_TEACHER}]", flags.Path()),
    Flag("--resume", "Go on from the work that a stopped run left in MODEL.teaching."),
    "Accuracy",
    Flag("--context", "The HMM with a small network where it is in doubt, or alone.  [default: network]", CONTEXTS),
    clusters,
    *lexicon_flags,
    *flags.reading,
    flags.lemma_column,
    *general_flags,
)
def run(call: Invocation) -> None:
    """Train a more accurate model, with a transformer as its teacher.

    The teacher learns from CORPUS, which is tagged, and labels TEXT. The model learns from both. A million words
    take half an hour or more on a CPU. Teaching needs torch and transformers; the model does not.

    \b
    Example:
      hmmtag teach ud:Hungarian-Szeged --text novels/ -o hu.hmm
    """
    options = call.record(TeachingOptions)
    options.check(bool(call.text), bool(call.labelled))
    if call.labelled:
        refuse_given("with --labelled, which needs no teacher", resume=call.resume, text_column=call.text_field)
    names = call.text or call.labelled
    reading = call.reading._replace(lemmas=True, morphology=True)
    folder = Path(f"{call.output}.teaching") if call.text else None
    if folder and not call.resume and any(folder.glob("teacher-*")):
        raise UsageError(f"{folder}: a stopped run left its work here; give --resume, or delete this folder")

    def read_text(usual: ReadOptions) -> Iterator[Batch]:
        usual = usual._replace(encoding=reading.encoding, separator=reading.separator, text_column=call.text_field)
        return read_batches(names, usual)

    text = Text(", ".join(map(display_name, names)), read_text, folder)
    # Here --context is the student's.
    plan = call.record(TrainingOptions)._replace(context=None).plan(reading)
    model, corpus, report = teach(call.read(reading), call.source, origin_of(reading), text, options, plan)
    if not call.json:
        call.note(str(report))
    save_and_summarise(call, model, corpus, **report._asdict())
    if folder:
        clear(folder)
