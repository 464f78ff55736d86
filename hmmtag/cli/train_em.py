"""hmmtag train-em"""

import time
from functools import partial
from typing import Any

import click

from hmmtag import em_job
from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths_of, input_names, read_inputs
from hmmtag.cli.flags import invocation_of, read_options, refuse_flags
from hmmtag.cli.gaussian_flags import gaussian_flags
from hmmtag.cli.iterating import iteration_flags, training_runtime
from hmmtag.cli.training import check_training_paths, save_and_summarise
from hmmtag.model.parameters import SMOOTHINGS
from hmmtag.training.unlabelled.choices import METHODS, TOPOLOGIES, Choices
from hmmtag.training.unlabelled.contrastive import NEIGHBOURHOODS
from hmmtag.training.unlabelled.starts import STARTS


@click.command("train-em", cls=shared.GroupedCommand)
@shared.inputs("TEXT...")
@shared.model_output
@shared.heading("What is known")
@shared.path_option("--labelled", metavar="CORPUS", help="Some tagged sentences.")
@click.option("--init", metavar="MODEL", shell_complete=shared.complete_model, help="A model to adapt to the text.")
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
def command(**flags: Any) -> None:
    """Train a model on untagged text.

    Say what is known beforehand with one of --labelled, --init, --dictionary, --translation and --states.
    --from, --part and --text-column apply to TEXT; --column and --tagset to the tagged files.

    \b
    Example:
      hmmtag train-em tweets.txt --init en -o tweets.hmm
      hmmtag train-em tweets.txt --dictionary tags.tsv -o tweets.hmm
      hmmtag train-em news.wo --translation news.en -o wolof.hmm
    """
    began = time.perf_counter()
    choices = Choices(**{name: flags[name] for name in Choices._fields})
    inputs = em_job.Inputs(**{name: flags[name] for name in em_job.Inputs._fields})
    choices.check(flags)
    if not (flags["dictionary"] or flags["labelled"] or flags["dev"]):
        refuse_flags(flags, ["tagset"], "without --dictionary, --labelled or --dev")
    options = read_options(flags, tags="ignored")
    check_training_paths(invocation_of(flags))
    check_paths_of(flags)

    read_text = partial(read_inputs, invocation_of(flags), options._replace(column=None))
    paths = flags["inputs"] or ["-"]
    text = em_job.Text(input_names(invocation_of(flags)), paths[0] if len(paths) == 1 else None, read_text)
    with training_runtime(flags, flags["output"]) as runtime:
        model, corpus = em_job.train(text, inputs, choices, options, runtime)
        iterations = len(runtime.observer.records)
        save_and_summarise(
            model, corpus, began, invocation_of(flags), method=model.origin.method, iterations=iterations
        )
