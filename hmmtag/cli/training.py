"""The flags and the steps that the commands which train a tagger share."""

import json
import time
from collections.abc import Sequence

import click

from hmmtag.annotation.model import Model
from hmmtag.base.errors import UsageError, counted, warn
from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths, note, write_text
from hmmtag.cli.flags import Invocation
from hmmtag.hmm.gaussians import COVARIANCES
from hmmtag.hmm.tables import CONTEXTS, SMOOTHINGS
from hmmtag.storage.loading import save_model
from hmmtag.training.corpus import NO_LABEL, Corpus
from hmmtag.training.options import EMISSIONS

gaussian_flags = shared.together(
    shared.heading("Continuous observations"),
    click.option(
        "--emissions",
        type=click.Choice(EMISSIONS),
        help="With gaussian, a token is a number, or numbers joined by commas.  [default: categorical]",
    ),
    shared.path_option(
        "--vectors", metavar="FILE", help="Words stand for their vectors in this word2vec or GloVe text file."
    ),
    click.option(
        "--covariance",
        type=click.Choice(COVARIANCES),
        help="The Gaussians' shape.  [default: tied with --vectors, else diagonal]",
    ),
)


def _numbers(context: click.Context, parameter: click.Parameter, typed: str | None) -> list[float] | None:
    try:
        return None if typed is None else [float(weight) for weight in typed.replace(",", " ").split()]
    except ValueError:
        raise UsageError(f"--lambdas takes numbers such as 0.1,0.3,0.6, not {typed!r}") from None


lexicon_flags = shared.together(
    shared.path_option(
        "--lexicon",
        metavar="FILE",
        multiple=True,
        help="Any list of the language's words, with or without labels, lemmas and counts. Training learns how far "
        "to trust it. It may be given more than once.",
    ),
    click.option(
        "--lexicon-columns",
        metavar="NAMES",
        multiple=True,
        help="The lexicon's columns, from form, label, lemma, count and skip.  [default: recognised]",
    ),
)

supervised_flags = shared.together(
    click.option("--init", metavar="MODEL", shell_complete=shared.complete_model, help="Add the corpus to this model."),
    shared.heading("Accuracy"),
    click.option(
        "--context",
        type=click.Choice(CONTEXTS),
        help="words: frequent words shape their neighbours' tags. window: a classifier also sees the words on both "
        "sides, which is more accurate and slower.  [default: words]",
    ),
    shared.path_option(
        "--clusters", metavar="FILE", help="Word clusters, for rare words: BITS<TAB>word, or word<TAB>class."
    ),
    lexicon_flags,
    shared.path_option("--dictionary", metavar="FILE", help="More pairs to allow, as word<TAB>TAG TAG ..."),
    shared.heading("The textbook's choices"),
    click.option(
        "--textbook", is_flag=True, help="Short for --order 1 --context none --smoothing interpolation --unknown bikel."
    ),
    click.option("--order", type=int, metavar="0|1|2", help="How many earlier tags a transition sees.  [default: 2]"),
    click.option(
        "--smoothing", type=click.Choice(SMOOTHINGS), help="How transitions are smoothed.  [default: witten-bell]"
    ),
    click.option(
        "--lambdas",
        metavar="A,B[,C]",
        callback=_numbers,
        help="Interpolation weights, unigram first.  [default: estimated]",
    ),
    shared.smoothing,
    click.option(
        "--emission-k",
        type=float,
        metavar="X",
        help="Add X to the count of each word and word class in each tag. For --unknown bikel and single.",
    ),
    gaussian_flags,
    shared.reading,
)


def check_training_paths(
    invocation: Invocation, reads: Sequence[str | None] = (), writes: Sequence[str | None] = ()
) -> None:
    output = invocation.output or ""
    if output == "-":
        raise UsageError("a model is not written to stdout; give -o the name of a file")
    if output.lower().endswith(".json"):
        warn(f"{output}: a trained model is not JSON; `hmmtag inspect --json` writes that from it")
    check_paths(invocation, reads, writes)


def save_and_summarise(model: Model, corpus: Corpus, began: float, invocation: Invocation, **more: object) -> None:
    assert invocation.output
    save_model(model, invocation.output)
    sizes = {
        "sentence": corpus.sentence_count,
        "token": len(corpus.tokens),
        "word": len(model.words),
        "tag": len(model.tags),
    }
    seconds = time.perf_counter() - began
    if invocation.json:
        counts = {f"{noun}s": size for noun, size in sizes.items()}
        summary = {"model": invocation.output, **counts, **more, "seconds": round(seconds, 3)}
        write_text(None, json.dumps(summary) + "\n")
    else:
        listed = ", ".join(counted(size, noun) for noun, size in sizes.items() if size)
        unlabelled = int((corpus.labels == NO_LABEL).sum())
        gaps = f"; {counted(unlabelled, 'token')} had no tag" if unlabelled else ""
        note(invocation, f"wrote {invocation.output} in {seconds:.1f} s: {listed}{gaps}")
