"""hmmtag train-em"""

import os
import time
from contextlib import suppress
from functools import partial

import click

from hmmtag.alignment.projection import project
from hmmtag.base.errors import HmmtagError, ignoring_warnings, refuse_given, warn
from hmmtag.cli import flags as shared
from hmmtag.cli.console import input_names, read_inputs
from hmmtag.cli.flags import Invocation
from hmmtag.cli.iterating import RunOptions, iteration_flags, training_runtime
from hmmtag.cli.training import check_training_paths, gaussian_flags, save_and_summarise
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.hmm.tables import SMOOTHINGS
from hmmtag.storage.loading import model_path
from hmmtag.training.em import train
from hmmtag.training.em.contrastive import NEIGHBOURHOODS
from hmmtag.training.em.recipes import METHODS, TOPOLOGIES, Choices
from hmmtag.training.em.starts import STARTS


@click.command("train-em", cls=shared.GroupedCommand)
@shared.inputs("TEXT...")
@shared.model_output
@shared.heading("What is known")
@shared.path_option("--labelled", metavar="CORPUS", help="Some tagged sentences.")
@click.option("--init", metavar="MODEL", shell_complete=shared.complete_model, help="A model to start from.")
@shared.path_option(
    "--dictionary", metavar="FILE", help="The tags that words may take: word<TAB>TAG TAG ..., or a corpus."
)
@shared.path_option("--translation", metavar="FILE", help="A translation: its line n translates line n of TEXT.")
@click.option(
    "--source-model",
    metavar="MODEL",
    shell_complete=shared.complete_model,
    help="With --translation: the model that tags it.  [default: en]",
)
@click.option("--states", type=int, metavar="K", help="Nothing is known: induce K classes.")
@shared.heading("The method")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    help="The best recipe, Baum-Welch, Viterbi, Gibbs sampling or contrastive estimation.  [default: auto]",
)
@click.option("--textbook", is_flag=True, help="Plain Baum-Welch: short for --method soft --smoothing none.")
@click.option(
    "--start", type=click.Choice(STARTS), default="informed", help="Where to set out from.  [default: informed]"
)
@click.option("--alpha", type=float, metavar="X", help="For bayes: the Dirichlet prior on transitions.")
@click.option("--beta", type=float, metavar="X", help="For bayes: the Dirichlet prior on emissions.")
@click.option(
    "--neighbourhood", type=click.Choice(NEIGHBOURHOODS), help="For contrastive: the edits.  [default: trans1]"
)
@click.option("--l2", type=float, metavar="X", help="For contrastive: the weight of the L2 penalty.  [default: 1]")
@shared.heading("The run")
@iteration_flags("by method and start", "MODEL.checkpoint")
@click.option(
    "--tolerance", type=float, metavar="X", help="Stop when the objective moves by less than this share of itself."
)
@click.option("--restarts", type=int, default=1, metavar="N", help="Keep the best of N runs.  [default: 1]")
@shared.path_option("--dev", metavar="CORPUS", help="Report accuracy on this each iteration, and keep the best model.")
@shared.heading("The model")
@click.option(
    "--topology", type=click.Choice(TOPOLOGIES), default="full", help="Which states may follow.  [default: full]"
)
@click.option("--order", type=int, metavar="1|2", help="How many earlier tags a transition sees.  [default: by method]")
@click.option(
    "--smoothing", type=click.Choice(SMOOTHINGS), help="How transitions are smoothed.  [default: witten-bell]"
)
@shared.smoothing
@gaussian_flags
@shared.reading
@shared.text_column
@shared.common("Write the summary to stdout as JSON.")
@shared.in_records
def command(
    invocation: Invocation, inputs: train.Inputs, choices: Choices, run: RunOptions, reading: ReadOptions
) -> None:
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
    began = time.perf_counter()
    if not (inputs.dictionary or inputs.labelled or inputs.dev):
        refuse_given("without --dictionary, --labelled or --dev", tagset=reading.tagset)
    reading = reading._replace(tags="ignored")
    reading.check()
    files = [inputs.dictionary, inputs.labelled, inputs.dev, inputs.translation, inputs.vectors]
    files += [model_path(name) for name in (inputs.init, inputs.source_model) if isinstance(name, str)]
    check_training_paths(invocation, [name for name in files if isinstance(name, str)], [run.log])

    paths = invocation.inputs or ("-",)
    if paths[0] != inputs.labelled:
        _warn_of_labels(paths[0], reading)
    read_text = partial(read_inputs, invocation, reading._replace(column=None))
    text = train.Text(input_names(invocation), partial(project, paths[0]) if len(paths) == 1 else None, read_text)
    with training_runtime(invocation, run, invocation.output) as runtime:
        model, corpus = train.train(text, inputs, choices, reading, runtime)
        iterations = len(runtime.observer.records)
        save_and_summarise(model, corpus, began, invocation, method=model.origin.method, iterations=iterations)


def _warn_of_labels(name: str, reading: ReadOptions) -> None:
    """A pipe cannot be read twice, so it gets no warning."""
    if reading.text_column or not (os.path.isfile(name) or os.path.isdir(name) or name.startswith(("ud:", "nltk:"))):
        return
    first = None
    with suppress(HmmtagError), ignoring_warnings():
        first = next(read_batches([name], reading._replace(tags="optional", column=None, part=None, tagset=None)), None)
    if first and first.tags:
        warn(f"{first.source}: as TEXT its tags are not used; to learn from them, give it to --labelled")
