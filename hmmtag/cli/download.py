"""hmmtag download"""

import os
import re
from contextlib import suppress

import click

from hmmtag.annotation.annotator import Annotator
from hmmtag.annotation.model import origin_of
from hmmtag.base.errors import HmmtagError, UsageError, ignoring_warnings, warn
from hmmtag.cli import flags
from hmmtag.cli.flags import Invocation, columns, write_text
from hmmtag.cli.training import lexicon_flags
from hmmtag.evaluation.evaluate import Trial
from hmmtag.evaluation.report import Table, headline
from hmmtag.formats import nltk_corpora, treebanks
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.treebanks import TreebankName
from hmmtag.storage.loading import BUNDLED, TREEBANKS, language_model_path, save_model
from hmmtag.training import supervised
from hmmtag.training.options import Plan, TrainingOptions

_FIGURES_SHOWN = ("accuracy", "features", "lemmas", "word F1", "tag F1")


@flags.command("download", click.Argument(["names"], nargs=-1, metavar="[NAME]..."), *lexicon_flags, *flags.quiet)
def run(call: Invocation) -> None:
    """Get a model for a language, or a corpus to train on.

    For a language's code, such as fr, it fetches a treebank and trains the model that -m fr then names. With no
    NAME it lists the languages.

    ud:LANGUAGE-TREEBANK is a Universal Dependencies treebank, which is then an input under that name.
    ud:NAME@2.18 is another release than the usual one. Treebanks and models are kept in your data folder, or in
    $HMMTAG_HOME. $HMMTAG_UD_URL can name a mirror.

    Any other NAME is one of NLTK's corpora, to be read as nltk:NAME. It is kept in NLTK's data folder, which
    $NLTK_DATA can name.

    \b
    Example:
      hmmtag download fr
      hmmtag download fr --lexicon lefff.tsv
      hmmtag download ud:French-Sequoia
      hmmtag download treebank brown
    """
    plan = call.record(TrainingOptions).plan(call.reading)
    if plan.lexicons and (len(call.names) != 1 or call.names[0] not in TREEBANKS.keys() - BUNDLED):
        raise UsageError("--lexicon goes with the code of one language that is trained, as in `hmmtag download fr`")
    if not call.names:
        ready = [code for code in TREEBANKS if code in BUNDLED or os.path.isfile(language_model_path(code))]
        rows = [[code, name, "ready" if code in ready else ""] for code, name in TREEBANKS.items()]
        write_text(None, columns(rows, left=(0, 1, 2)))
    for typed in call.names:
        _check_name(typed)
    for typed in call.names:
        if typed in BUNDLED:
            call.note(f"{typed} comes with hmmtag, and is ready: tag with -m {typed}")
        elif typed in TREEBANKS:
            _download_language(typed, plan, call)
        elif typed.startswith("ud:"):
            _download_treebank(treebanks.parse_name(typed)[0], call)
        else:
            name = typed.removeprefix("nltk:").partition("/")[0]
            nltk_corpora.download(name)
            call.note(f"nltk:{nltk_corpora.name_to_read(name)} is ready")


def _check_name(typed: str) -> None:
    if typed in TREEBANKS or typed in BUNDLED:
        return
    plain = typed.lower().replace("_", "-")
    meant = [code for code, name in TREEBANKS.items() if plain in (code, name.lower().partition("-")[0])]
    if typed.startswith("ud:"):
        treebanks.parse_name(typed)
    elif meant:
        raise UsageError(f"{typed}: a language is named by its code; write {' or '.join(meant)}")
    elif re.fullmatch(r"[a-z]{2}(-[a-z]+)?", plain):  # NLTK has no such names
        advice = "`hmmtag download` lists the codes, and ud:NAME fetches any other treebank"
        raise UsageError(f"{typed}: there is no treebank under this code; {advice}")
    elif re.match(r"[A-Z]\w+-\w", typed):  # NLTK's names are in lower case
        raise UsageError(f"{typed}: for a Universal Dependencies treebank, write ud:{typed.removeprefix('UD_')}")


def _download_language(code: str, plan: Plan, call: Invocation) -> None:
    treebank = _fetched_for(code, call)
    folder = treebanks.folder_of(treebank)
    splits = [f"ud:{treebank}/{split}" for split in treebanks.files_by_split(folder)]
    # The second split is held out, or else the last tenth of the only one.
    held_out, parts = (splits[1], [None, None]) if len(splits) > 1 else (splits[0], ["0:90", "90:100"])
    training, testing = (plan.reading(ReadOptions(part=part)) for part in parts)
    path = language_model_path(code)
    os.makedirs(os.path.dirname(path), exist_ok=True)

    call.note(f"training on {splits[0]}")
    call.inputs = (splits[0],)
    model, _ = supervised.train_on(call.read(training), splits[0], plan, origin_of(training))
    save_model(model, path)
    if not call.quiet:
        with ignoring_warnings():
            trial = Trial(Annotator(model), list(read_batches([held_out], testing)), held_out, testing)
            call.note(f"on held-out text from {held_out}: {_main_figures(headline(trial.on_gold_words()[0]))}")
            call.note(f"from its raw text: {_main_figures(headline(trial.from_raw_text()))}")
    call.note(f"licence: {treebanks.licence_of(folder)}")
    call.note(f"{code} is ready in {path}: tag with -m {code}")


def _fetched_for(code: str, call: Invocation) -> TreebankName:
    usual = TreebankName(TREEBANKS[code])
    if code != "th":
        return _fetched(usual, call)
    # Thai-TUD's README names both 2.16 and 2.17 as its first release.
    later = usual._replace(release="r2.17")
    if not treebanks.files_by_split(treebanks.folder_of(later)):
        with suppress(HmmtagError):
            return _fetched(usual, call)
    return _fetched(later, call)


def _fetched(name: TreebankName, call: Invocation) -> TreebankName:
    if not treebanks.files_by_split(treebanks.folder_of(name)):
        treebanks.download(name, call.shows_progress)
    return name


def _main_figures(table: Table) -> str:
    return ", ".join(f"{name} {value}" for name, value, _ in table.rows if name in _FIGURES_SHOWN)


def _download_treebank(name: TreebankName, call: Invocation) -> None:
    folder = treebanks.folder_of(_fetched(name, call))
    files = treebanks.files_by_split(folder)
    call.note(f"licence: {treebanks.licence_of(folder)}")
    first_split = next(iter(files))
    if not treebanks.has_text(files[first_split][0]):
        warn(f"ud:{name}: {treebanks.lack_of_text(folder)}")
        return
    if "train" not in files:
        warn(f"ud:{name}: this treebank has no train split; name ud:{name}/{first_split}, which --part can divide")
    call.note(f"ud:{name} is ready: {', '.join(files)}")
