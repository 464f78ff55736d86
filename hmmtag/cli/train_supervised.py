"""hmmtag train-supervised"""

import time
from typing import Any

import click

from hmmtag.cli import flags as shared
from hmmtag.cli.console import input_names, read_inputs
from hmmtag.cli.flags import invocation_of, read_options, refuse_flags
from hmmtag.cli.gaussian_flags import gaussian_flags
from hmmtag.cli.training import check_training_paths, save_and_summarise
from hmmtag.errors import UsageError
from hmmtag.formats.word_lists.clusters import read_clusters
from hmmtag.formats.word_lists.dictionary import read_dictionary
from hmmtag.model.parameters import CONTEXTS, SMOOTHINGS, Origin
from hmmtag.training import supervised

_PLAIN_CHOICES = (
    *("order", "context", "smoothing", "k", "unknown", "rare", "textbook"),
    *("emissions", "vectors", "covariance", "seed"),
)


@click.command("train-supervised", cls=shared.GroupedCommand)
@shared.inputs("CORPUS...")
@shared.model_output
@shared.heading("Accuracy")
@click.option(
    "--context",
    type=click.Choice(CONTEXTS),
    help="words: frequent words shape their neighbours' tags. window: a classifier also sees the words on both sides, "
    "which is more accurate and slower.  [default: words]",
)
@shared.path_option(
    "--clusters", metavar="FILE", help="Word clusters, which help with rare words: BITS<TAB>word, or word<TAB>class."
)
@shared.path_option("--dictionary", metavar="FILE", help="More pairs to allow, as word<TAB>TAG TAG ...")
@shared.heading("The textbook's choices")
@click.option(
    "--textbook", is_flag=True, help="Short for --order 1 --context none --smoothing interpolation --unknown bikel."
)
@click.option("--order", type=int, metavar="0|1|2", help="How many earlier tags a transition sees.  [default: 2]")
@click.option(
    "--smoothing", type=click.Choice(SMOOTHINGS), help="How transitions are smoothed.  [default: witten-bell]"
)
@click.option("--lambdas", metavar="A,B[,C]", help="Interpolation weights, unigram first.  [default: estimated]")
@shared.smoothing
@gaussian_flags
@shared.reading
@shared.lemma_column
@shared.common("Write the summary to stdout as JSON.")
def command(**flags: Any) -> None:
    """Train a model on tagged text.

    CORPUS is a file in any tagged format, a folder, ud:NAME, nltk:NAME, or - or nothing for stdin.
    From CoNLL-U, lemmas and tokenising are learnt too. The defaults suit any language. --clusters and
    --context window add accuracy.

    \b
    Example:
      hmmtag train-supervised corpus.conllu -o my.hmm
      hmmtag train-supervised nltk:treebank --part 0:90 --textbook -o wsj.hmm
    """
    began = time.perf_counter()
    plan = supervised.plan_of(
        **{name: flags[name] for name in _PLAIN_CHOICES},
        lambdas=_lambdas(flags["lambdas"]),
        word_lists={"dictionary": flags["dictionary"], "clusters": flags["clusters"]},
    )
    if plan.gaussian and not plan.gaussian.vectors:
        refuse_flags(flags, ["lemma_column"], "to numbers")
    options = read_options(flags, lemmas=True)
    check_training_paths(flags)
    dictionary = read_dictionary(flags["dictionary"], options.for_another_file())[0] if flags["dictionary"] else None
    clusters = read_clusters(flags["clusters"], options.encoding) if flags["clusters"] else None
    batches = read_inputs(invocation_of(flags), options)
    origin = Origin.read_with(options)
    model, corpus = supervised.train_on(batches, input_names(invocation_of(flags)), plan, origin, dictionary, clusters)
    save_and_summarise(model, corpus, began, flags)


def _lambdas(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(weight) for weight in text.replace(",", " ").split()]
    except ValueError:
        raise UsageError(f"--lambdas takes numbers such as 0.1,0.3,0.6, not {text!r}") from None
