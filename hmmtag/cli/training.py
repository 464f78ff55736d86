"""The flags and the steps that the commands which train a tagger share."""

import json
import time

import click

from hmmtag.annotation.model import Model
from hmmtag.base.errors import UsageError, counted, warn
from hmmtag.cli import flags
from hmmtag.cli.flags import MODEL, READ, WRITTEN, Flag, Invocation, write_text
from hmmtag.hmm.gaussians import COVARIANCES
from hmmtag.hmm.tables import CONTEXTS, SMOOTHINGS
from hmmtag.storage.loading import save_model
from hmmtag.training.corpus import NO_LABEL, Corpus
from hmmtag.training.options import EMISSIONS


def _numbers(context: click.Context, parameter: click.Parameter, typed: str | None) -> list[float] | None:
    try:
        return None if typed is None else [float(weight) for weight in typed.replace(",", " ").split()]
    except ValueError:
        raise UsageError(f"--lambdas takes numbers such as 0.1,0.3,0.6, not {typed!r}") from None


model_output = Flag("-o --output MODEL", "The model file to write.", WRITTEN, required=True, callback=flags.not_stdout)
general_flags = flags.general("Write the summary to stdout as JSON.")
clusters = Flag("--clusters FILE", "Word clusters, for rare words: BITS<TAB>word, or word<TAB>class.", READ)
lexicon_flags = (
    Flag(
        "--lexicon FILE",
        "Any list of the language's words, with or without labels, lemmas and counts. Training learns how far "
        "to trust it. It may be given more than once.",
        READ,
        multiple=True,
    ),
    Flag(
        "--lexicon-columns NAMES",
        "The lexicon's columns, from form, label, lemma, count and skip.  [default: recognised]",
        multiple=True,
    ),
)
smoothing_flags = (
    Flag("--smoothing", "How transitions are smoothed.  [default: witten-bell]", SMOOTHINGS),
    Flag("--k X", "What add-k adds to each transition count.  [default: 1]", float),
    Flag(
        "--unknown",
        "Guess new words from their spelling, or treat rare words as 14 classes or as one.  [default: guesser]",
        ("guesser", "bikel", "single"),
    ),
    Flag("--rare N", "Words seen at most N times are rare.  [default: 10 for guesser, 5 for bikel, 1 for single]", int),
)
gaussian_flags = (
    "Continuous observations",
    Flag(
        "--emissions",
        "With gaussian, a token is a number, or numbers joined by commas.  [default: categorical]",
        EMISSIONS,
    ),
    Flag("--vectors FILE", "Words stand for their vectors in this word2vec or GloVe text file.", READ),
    Flag("--covariance", "The Gaussians' shape.  [default: tied with --vectors, else diagonal]", COVARIANCES),
)
supervised_flags = (
    Flag("--init MODEL", "Add the corpus to this model.", MODEL),
    "Accuracy",
    Flag(
        "--context",
        "words: frequent words shape their neighbours' tags. window: a classifier also sees the words on both "
        "sides, which is more accurate and slower.  [default: words]",
        CONTEXTS,
    ),
    clusters,
    *lexicon_flags,
    Flag("--dictionary FILE", "More pairs to allow, as word<TAB>TAG TAG ...", READ),
    "The textbook's choices",
    Flag("--textbook", "Short for --order 1 --context none --smoothing interpolation --unknown bikel."),
    Flag("--order 0|1|2", "How many earlier tags a transition sees.  [default: 2]", int),
    *smoothing_flags,
    Flag("--lambdas A,B[,C]", "Interpolation weights, unigram first.  [default: estimated]", callback=_numbers),
    Flag("--emission-k X", "For bikel and single: add X to each word's and class's count in each tag.", float),
    *gaussian_flags,
    *flags.reading,
)


def save_and_summarise(call: Invocation, model: Model, corpus: Corpus, **more: object) -> None:
    assert call.output
    save_model(model, call.output)
    if call.output.lower().endswith(".json"):
        warn(f"{call.output}: a trained model is not JSON; `hmmtag inspect --json` writes that from it")
    sizes = {"sentence": corpus.sentence_count, "token": len(corpus.tokens)}
    sizes |= {"word": len(model.words), "tag": len(model.tags)}
    seconds = time.perf_counter() - call.began
    if call.json:
        counts = {f"{noun}s": size for noun, size in sizes.items()}
        write_text(None, json.dumps({"model": call.output, **counts, **more, "seconds": round(seconds, 3)}) + "\n")
    else:
        listed = ", ".join(counted(size, noun) for noun, size in sizes.items() if size)
        unlabelled = int((corpus.labels == NO_LABEL).sum())
        gaps = f"; {counted(unlabelled, 'token')} had no tag" if unlabelled else ""
        call.note(f"wrote {call.output} in {seconds:.1f} s: {listed}{gaps}")
