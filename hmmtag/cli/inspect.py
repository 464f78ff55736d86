"""hmmtag inspect"""

import os
from contextlib import suppress
from typing import Any

import click

from hmmtag.alignment.model import Aligner
from hmmtag.alignment.model_file import load_aligner
from hmmtag.cli import flags as shared
from hmmtag.cli.console import check_paths_of, write_text
from hmmtag.cli.flags import Flags
from hmmtag.cli.inspecting.aligner import aligner_overview, translations_page
from hmmtag.cli.inspecting.overview import overview
from hmmtag.cli.inspecting.sentence import sentence_page
from hmmtag.cli.inspecting.word import word_page
from hmmtag.errors import HmmtagError, UsageError, warn
from hmmtag.inference.decoder import Decoder
from hmmtag.model.parameters import Model
from hmmtag.storage.handwritten import model_to_json
from hmmtag.storage.loading import load_model, model_path


@click.command("inspect")
@shared.model
@click.option("--word", metavar="W", help="Show why this word, known or not, gets its tags.")
@click.option(
    "--sentence", metavar="S", help="Show this sentence's Viterbi, forward, backward and posterior trellises."
)
@shared.output
@shared.common("Write the model in the hand-written format, which holds a plain first-order model.")
def command(**flags: Any) -> None:
    """Look inside a model.

    With no other flag: its settings, its tags and their likeliest words. For a word
    aligner: its settings, and with --word that word's translations.

    \b
    Example:
      hmmtag inspect -m en --word flies
      hmmtag inspect -m weather.json --sentence "beach inside beach"
    """
    if sum([flags["word"] is not None, flags["sentence"] is not None, flags["json"]]) > 1:
        raise UsageError("give only one of --word, --sentence and --json")
    check_paths_of(flags)
    model = _tagger_or_aligner(flags["model"])
    text = _of_aligner(model, flags) if isinstance(model, Aligner) else _of_tagger(model, flags)
    write_text(flags["output"], text)


def _tagger_or_aligner(name: str | None) -> Model | Aligner:
    try:
        return load_model(name)
    except HmmtagError:
        path = model_path(name)
        if os.path.isfile(path):  # a pipe cannot be read twice
            with suppress(HmmtagError):
                return load_aligner(path)
        raise


def _of_tagger(model: Model, flags: Flags) -> str:
    if flags["json"]:
        _warn_of_what_json_lacks(model)
        return model_to_json(model)
    if flags["word"] is not None:
        return word_page(Decoder(model), _typed(flags["word"], "word"))
    if flags["sentence"] is not None:
        return sentence_page(Decoder(model), _typed(flags["sentence"], "sentence"))
    return overview(model)


def _of_aligner(aligner: Aligner, flags: Flags) -> str:
    if flags["json"] or flags["sentence"] is not None:
        raise UsageError("--sentence and --json do not apply to a word aligner; see `hmmtag align -m MODEL --json`")
    if flags["word"] is not None:
        return translations_page(aligner, _typed(flags["word"], "word"))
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
