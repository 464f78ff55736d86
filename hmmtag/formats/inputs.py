"""The files that the names on a command line stand for."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hmmtag.base.errors import HmmtagError, counted, warn
from hmmtag.text.sources import display_name

_MEDIA_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".webp", ".ico", ".mp3", ".mp4", ".wav")
# What Windows and macOS leave in a folder.
_SYSTEM_FILES = ("thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "icon\r")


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
    try:
        paths = list(_files_in(name, {os.path.realpath(name), os.path.realpath(skipped_folder or name)}))
    except OSError as error:
        raise HmmtagError(f"{error.filename}: cannot read ({error.strerror}); check the folder's rights") from None
    media = [path for path in paths if path.lower().endswith(_MEDIA_SUFFIXES)]
    if len(media) == len(paths):
        raise HmmtagError(f"{name}: this folder has no files but hidden ones or pictures; check the path")
    if media:
        warn(f"{name}: skipped {counted(len(media), 'file')} of pictures or sound, such as {media[0]}")
    prefix = os.path.join(name, "")
    return [Input(path, path.removeprefix(prefix)) for path in paths if not path.lower().endswith(_MEDIA_SUFFIXES)]


def _files_in(folder: str, seen: set[str]) -> Iterator[str]:
    """In sorted order and at any depth. A link is followed, unless it leads to a folder that has been `seen`."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.startswith((".", "~$")) or entry.name.lower() in _SYSTEM_FILES:
            continue
        if entry.is_dir() and os.path.realpath(entry) not in seen:
            seen.add(os.path.realpath(entry))
            yield from _files_in(entry.path, seen)
        # Reading a socket or a named pipe could wait for ever. A broken link is left for the reader to report.
        elif entry.is_file() or not os.path.exists(entry):
            yield entry.path
