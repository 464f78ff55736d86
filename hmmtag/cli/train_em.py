"""hmmtag train-em"""

import os
from contextlib import suppress
from functools import partial

from hmmtag.alignment.projection import project
from hmmtag.base.errors import HmmtagError, ignoring_warnings, refuse_given, warn
from hmmtag.cli import flags
from hmmtag.cli.flags import MODEL, READ, Flag, Invocation
from hmmtag.cli.iterating import iteration_flags, training_runtime
from hmmtag.cli.training import gaussian_flags, general_flags, model_output, save_and_summarise, smoothing_flags
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.training.em import train
from hmmtag.training.options import METHODS, NEIGHBOURHOODS, STARTS, TOPOLOGIES, Choices


@flags.command(
    "train-em",
    flags.inputs("TEXT..."),
    model_output,
    "What is known",
    Flag("--labelled CORPUS", "Some tagged sentences.", READ),
    Flag("--init MODEL", "A model to start from.", MODEL),
    Flag("--dictionary FILE", "The tags that words may take: word<TAB>TAG TAG ..., or a corpus.", READ),
    Flag("--translation FILE", "A translation: its line n translates line n of TEXT.", READ),
    Flag("--source-model MODEL", "With --translation: the model that tags it.  [default: en]", MODEL),
    Flag("--states K", "Nothing is known: induce K classes.", int),
    "The method",
    Flag(
        "--method",
        "The best recipe, Baum-Welch, Viterbi, Gibbs sampling or contrastive estimation.  [default: auto]",
        METHODS,
    ),
    Flag("--textbook", "Plain Baum-Welch: short for --method soft --smoothing none."),
    Flag("--start", "Where to set out from.  [default: informed]", STARTS),
    Flag("--alpha X", "For bayes: the Dirichlet prior on transitions.", float),
    Flag("--beta X", "For bayes: the Dirichlet prior on emissions.", float),
    Flag("--neighbourhood", "For contrastive: the edits.  [default: trans1]", tuple(NEIGHBOURHOODS)),
    Flag("--l2 X", "For contrastive: the weight of the L2 penalty.  [default: 1]", float),
    "The run",
    *iteration_flags("by method and start", "MODEL.checkpoint"),
    Flag("--tolerance X", "Stop when the objective moves by less than this share of itself.", float),
    Flag("--restarts N", "Keep the best of N runs.  [default: 1]", int),
    Flag("--dev CORPUS", "Report accuracy on this each iteration, and keep the best model.", READ),
    "The model",
    Flag("--topology", "Which states may follow.  [default: full]", TOPOLOGIES),
    Flag("--order 1|2", "How many earlier tags a transition sees.  [default: by method]", int),
    *smoothing_flags,
    *gaussian_flags,
    *flags.reading,
    flags.text_column,
    *general_flags,
)
def run(call: Invocation) -> None:
    """Train a model on untagged text.

    Say what is known beforehand with any of --labelled, --dictionary and --init, or else
    with --translation or --states.
    --from, --part and --text-column apply to TEXT; --column and --tagset to the tagged files.

    \b
    Example:
      hmmtag train-em tweets.txt --labelled few.conllu --dictionary tags.tsv -o tweets.hmm
      hmmtag train-em tweets.txt --dictionary tags.tsv -o tweets.hmm
      hmmtag train-em news.wo --translation news.en -o wolof.hmm
    """
    if not (call.dictionary or call.labelled or call.dev):
        refuse_given("without --dictionary, --labelled or --dev", tagset=call.tagset)
    reading = call.reading._replace(tags="ignored")
    first, *others = call.inputs
    if first != call.labelled:
        _warn_of_labels(first, reading)
    read_text = partial(call.read, reading._replace(column=None))
    text = train.Text(call.source, None if others else partial(project, first), read_text)
    with training_runtime(call, call.output) as runtime:
        model, corpus = train.train(text, call.record(train.Inputs), call.record(Choices), reading, runtime)
        save_and_summarise(call, model, corpus, method=model.origin.method, iterations=len(runtime.observer.records))


def _warn_of_labels(name: str, reading: ReadOptions) -> None:
    """A pipe cannot be read twice, so it gets no warning."""
    if reading.text_column or not (os.path.isfile(name) or os.path.isdir(name) or name.startswith(("ud:", "nltk:"))):
        return
    first = None
    with suppress(HmmtagError), ignoring_warnings():
        first = next(read_batches([name], reading._replace(tags="optional", column=None, part=None, tagset=None)), None)
    if first and first.tags:
        warn(f"{first.source}: as TEXT its tags are not used; to learn from them, give it to --labelled")
