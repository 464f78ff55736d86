"""hmmtag download"""

import re
from typing import NamedTuple

import click

from hmmtag.base.errors import UsageError, warn
from hmmtag.cli import flags as shared
from hmmtag.cli.console import note, shows_progress
from hmmtag.cli.flags import Invocation
from hmmtag.formats import nltk_corpora, treebanks


class DownloadOptions(NamedTuple):
    names: tuple[str, ...] = ()


@click.command("download")
@click.argument("names", nargs=-1, required=True, metavar="NAME...")
@shared.quiet
@shared.in_records
def command(invocation: Invocation, options: DownloadOptions) -> None:
    """Fetch treebanks and corpora to train on.

    ud:LANGUAGE-TREEBANK is a Universal Dependencies treebank, which is then an input under that name. It is kept
    in your data folder, or in $HMMTAG_HOME. $HMMTAG_UD_URL can name a mirror. ud:NAME@2.18 is another
    release than the usual one.

    Any other NAME is one of NLTK's corpora, to be read as nltk:NAME. It is kept in NLTK's data folder, which
    $NLTK_DATA can name.

    \b
    Example:
      hmmtag download ud:French-GSD
      hmmtag download treebank brown
    """
    for typed in options.names:
        _check_name(typed)
    for typed in options.names:
        if typed.startswith("ud:"):
            _download_treebank(treebanks.parse_name(typed)[0], invocation)
        else:
            name = typed.removeprefix("nltk:").partition("/")[0]
            nltk_corpora.download(name)
            note(invocation, f"nltk:{nltk_corpora.name_to_read(name)} is ready")


def _check_name(typed: str) -> None:
    if typed.startswith("ud:"):
        treebanks.parse_name(typed)
    elif re.match(r"[A-Z]\w+-\w", typed):  # NLTK's names are in lower case
        raise UsageError(f"{typed}: for a Universal Dependencies treebank, write ud:{typed.removeprefix('UD_')}")


def _download_treebank(name: treebanks.TreebankName, invocation: Invocation) -> None:
    from hmmtag.formats.treebanks import download, licence_of

    folder = treebanks.folder_of(name)
    if not treebanks.files_by_split(folder):
        download(name, shows_progress(invocation))

    files = treebanks.files_by_split(folder)
    note(invocation, f"licence: {licence_of(folder)}")
    first_split = next(iter(files))
    if not treebanks.has_text(files[first_split][0]):
        warn(f"ud:{name}: {treebanks.lack_of_text(folder)}")
        return
    if "train" not in files:
        warn(f"ud:{name}: this treebank has no train split; name ud:{name}/{first_split}, which --part can divide")
    note(invocation, f"ud:{name} is ready: {', '.join(files)}")
