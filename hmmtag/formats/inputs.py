"""The files that the names on a command line stand for."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hmmtag.base.errors import HmmtagError, counted, warn
from hmmtag.text.sources import display_name

_MEDIA_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".webp", ".ico", ".mp3", ".mp4", ".wav")


class Input(NamedTuple):
    # A path, `-` or `nltk:NAME`.
    name: str
    # Its path inside the folder that was named, or else its base name.
    short_name: str


def find_inputs(names: Sequence[str], skipped_folder: str | None = None) -> list[Input]:
    return [found for name in names or ["-"] for found in _inputs_of(name, skipped_folder)]


def are_on_disk(names: Sequence[str]) -> bool:
    """Such inputs may be read ahead. Reading a pipe may wait, and what came before must not wait with it."""
    return bool(names) and all(name != "-" and (os.path.isfile(name) or os.path.isdir(name)) for name in names)


def _inputs_of(name: str, skipped_folder: str | None) -> list[Input]:
    if name.startswith("ud:"):
        from hmmtag.formats.treebanks import treebank_files

        return [Input(path, os.path.basename(path)) for path in treebank_files(name)]
    if name == "-" or not os.path.isdir(name):
        return [Input(name, os.path.basename(display_name(name)).strip("<>").removeprefix("nltk:"))]
    paths = sorted(_files_in(name, skipped_folder), key=lambda path: path.split(os.sep))
    media = [path for path in paths if path.lower().endswith(_MEDIA_SUFFIXES)]
    if len(media) == len(paths):
        raise HmmtagError(f"{name}: this folder has no files but hidden ones or pictures; check the path")
    if media:
        warn(f"{name}: skipped {counted(len(media), 'file')} of pictures or sound, such as {media[0]}")
    prefix = os.path.join(name, "")
    return [Input(path, path.removeprefix(prefix)) for path in paths if not path.lower().endswith(_MEDIA_SUFFIXES)]


def _is_hidden(name: str) -> bool:
    """Also what Windows, macOS and Office leave in a folder."""
    return name.startswith((".", "~$")) or name.lower() in (
        "thumbs.db",
        "ehthumbs.db",
        "desktop.ini",
        "__macosx",
        "icon\r",
    )


def _files_in(top: str, skipped_folder: str | None) -> Iterator[str]:
    """At any depth, hidden files and folders aside. A link is followed, unless it leads to a folder already read."""
    seen = {os.path.realpath(top), os.path.realpath(skipped_folder or top)}
    for folder, subfolders, files in os.walk(top, onerror=_refuse_folder, followlinks=True):
        for name in sorted(subfolders):
            real_path = os.path.realpath(os.path.join(folder, name))
            if _is_hidden(name) or real_path in seen:
                subfolders.remove(name)
            else:
                seen.add(real_path)
        subfolders.sort()
        for name in files:
            path = os.path.join(folder, name)
            # Reading a socket or a named pipe could wait for ever. A broken link is left for the reader to report.
            if not _is_hidden(name) and (os.path.isfile(path) or not os.path.exists(path)):
                yield path


def _refuse_folder(error: OSError) -> None:
    raise HmmtagError(f"{error.filename}: cannot read ({error.strerror}); check the folder's rights")
