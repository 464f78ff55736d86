"""hmmtag inspect"""

import os
from contextlib import suppress
from typing import NamedTuple

import click

from hmmtag.alignment.model import Aligner
from hmmtag.alignment.model_file import load_aligner
from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths, write_text
from hmmtag.cli.flags import Invocation
from hmmtag.cli.inspecting.aligner import aligner_overview, translations_page
from hmmtag.cli.inspecting.overview import overview
from hmmtag.cli.inspecting.sentence import sentence_json, sentence_page
from hmmtag.cli.inspecting.word import word_page
from hmmtag.errors import HmmtagError, UsageError, warn
from hmmtag.inference.decoder import Decoder
from hmmtag.model.parameters import Model
from hmmtag.storage.handwritten import model_to_json
from hmmtag.storage.loading import load_model, model_path


class InspectOptions(NamedTuple):
    model: str | None = None
    word: str | None = None
    sentence: str | None = None


@click.command("inspect")
@shared.model
@click.option("--word", metavar="W", help="Show why this word, known or not, gets its tags.")
@click.option(
    "--sentence", metavar="S", help="Show this sentence's Viterbi, forward, backward and posterior trellises."
)
@shared.output
@shared.common("Write the --sentence's trellises as JSON; or else the model, in the hand-written first-order format.")
@shared.in_records
def command(invocation: Invocation, options: InspectOptions) -> None:
    """Look inside a model.

    With no other flag: its settings, its tags and their likeliest words. For a word
    aligner: its settings, and with --word that word's translations.

    \b
    Example:
      hmmtag inspect -m en --word flies
      hmmtag inspect -m weather.json --sentence "beach inside beach"
    """
    if options.word is not None and (options.sentence is not None or invocation.json):
        raise UsageError("--word goes with neither --sentence nor --json; give only one of them")
    check_paths(invocation, [model_path(options.model)])
    model = _tagger_or_aligner(options.model)
    if isinstance(model, Aligner):
        text = _of_aligner(model, options, invocation.json)
    else:
        text = _of_tagger(model, options, invocation.json)
    write_text(invocation.output, text)


def _tagger_or_aligner(name: str | None) -> Model | Aligner:
    try:
        return load_model(name)
    except HmmtagError:
        path = model_path(name)
        if os.path.isfile(path):  # a pipe cannot be read twice
            with suppress(HmmtagError):
                return load_aligner(path)
        raise


def _of_tagger(model: Model, options: InspectOptions, as_json: bool) -> str:
    if options.word is not None:
        return word_page(Decoder(model), _typed(options.word, "word"))
    if options.sentence is not None:
        show = sentence_json if as_json else sentence_page
        return show(Decoder(model), _typed(options.sentence, "sentence"))
    if as_json:
        _warn_of_what_json_lacks(model)
        return model_to_json(model)
    return overview(model)


def _of_aligner(aligner: Aligner, options: InspectOptions, as_json: bool) -> str:
    if as_json or options.sentence is not None:
        raise UsageError("--sentence and --json do not apply to a word aligner; see `hmmtag align -m MODEL --json`")
    if options.word is not None:
        return translations_page(aligner, _typed(options.word, "word"))
    return aligner_overview(aligner)


def _warn_of_what_json_lacks(model: Model) -> None:
    if model.settings.order == 2 or model.counts.context or model.guesser:
        warn("the format has no trigrams, word context or guesser; only the first-order part is written")
    if model.gaussians and model.gaussians.vectors:
        warn("the format has no word vectors; what is written reads numbers, until train-em gives it --vectors")


def _typed(text: str, flag: str) -> str:
    """An argument as UTF-8, whatever the locale made of it."""
    text = text.encode(errors="surrogateescape").decode(errors="replace").strip()
    if not text.strip("\u200b\ufeff"):
        raise UsageError(f"--{flag} is empty")
    return " ".join(text.split())
