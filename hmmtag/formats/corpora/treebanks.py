"""Inputs named `ud:LANGUAGE-TREEBANK[@RELEASE][/SPLIT]`: the downloaded treebanks of Universal Dependencies."""

import os
import re
import sys
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hmmtag.errors import HmmtagError, UsageError

RELEASE = "r2.16"
SPLITS = ("train", "dev", "test")

_NAME = re.compile(r"(?:UD_)?([A-Za-z][A-Za-z_]{0,60}-[A-Za-z0-9_]{1,60})(?:@r?([0-9]{1,2}\.[0-9]{1,2}))?")
# A large treebank has several files for a split: ru_syntagrus-ud-train-a.conllu, -b and so on.
_FILE_OF_SPLIT = re.compile(r".+-ud-(train|dev|test)([-_.].*)?\.conllu")
_LINES_SAMPLED = 2000


class TreebankName(NamedTuple):
    name: str
    release: str = RELEASE

    def __str__(self) -> str:
        return self.name if self.release == RELEASE else f"{self.name}@{self.release[1:]}"


def parse_name(source: str) -> tuple[TreebankName, str | None]:
    """The treebank and the split of `ud:French-GSD/dev`."""
    typed, _, split = source.removeprefix("ud:").partition("/")
    name = _NAME.fullmatch(typed)
    if not name:
        raise UsageError(
            f"{source}: a treebank is named by its language and its own name, as in ud:French-GSD or ud:French-GSD@2.18"
        )
    if split and split not in SPLITS:
        raise UsageError(f"{source}: a treebank has no split of this name; use train, dev or test")
    return TreebankName(name[1], f"r{name[2]}" if name[2] else RELEASE), split or None


def treebank_files(source: str) -> list[str]:
    """The files that a `ud:` input stands for, in order."""
    name, split = parse_name(source)
    split = split or "train"
    files = files_by_split(folder_of(name))
    if not files:
        alike = get_close_matches(name.name, _downloaded_names(name.release), n=1, cutoff=0.8)
        hint = f", or did you mean ud:{name._replace(name=alike[0])}?" if alike else ""
        raise HmmtagError(f"{source}: this treebank has not been downloaded; run `hmmtag download ud:{name}`{hint}")
    if split not in files:
        others = " or ".join(f"ud:{name}/{other}" for other in files)
        raise HmmtagError(f"{source}: this treebank has no {split} split; name {others}, which --part can divide")
    if not has_text(files[split][0]):
        raise HmmtagError(f"{source}: {lack_of_text(folder_of(name))}")
    return [str(path) for path in files[split]]


def release_folder(release: str = RELEASE) -> Path:
    return _home() / "ud" / release


def folder_of(treebank: TreebankName) -> Path:
    """Where a treebank is or would be kept. As on GitHub, the case of its name does not matter."""
    name, release = treebank
    same = [other for other in _downloaded_names(release) if other.lower() == name.lower()]
    return release_folder(release) / f"UD_{same[0] if same else name}"


def files_by_split(folder: Path) -> dict[str, list[Path]]:
    """Only the splits that have files."""
    files: dict[str, list[Path]] = {split: [] for split in SPLITS}
    for path in sorted(folder.glob("*.conllu")):
        match = _FILE_OF_SPLIT.fullmatch(path.name)
        if match:
            files[match[1]].append(path)
    return {split: paths for split, paths in files.items() if paths}


def has_text(path: Path) -> bool:
    """A treebank whose text may not be passed on has `_` for its words."""
    try:
        with path.open("rb") as stream:
            rows = [line.split(b"\t") for line in islice(stream, _LINES_SAMPLED)]
    except OSError as error:
        raise HmmtagError(f"{path}: cannot read ({error.strerror}); check its rights") from None
    forms = [cells[1] for cells in rows if len(cells) > 1 and cells[0].isdigit()]
    return 2 * forms.count(b"_") <= len(forms)


def lack_of_text(folder: Path) -> str:
    advice = f"choose another, or see the README in {folder} for how to add the text"
    return f"this treebank holds no text, only annotations; {advice}"


def _downloaded_names(release: str) -> list[str]:
    return sorted(folder.name.removeprefix("UD_") for folder in release_folder(release).glob("UD_*"))


def _home() -> Path:
    """`$HMMTAG_HOME`, or else a folder where the platform keeps a user's data."""
    if sys.platform == "win32":
        data_folder = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        data_folder = "~/Library/Application Support"
    else:
        data_folder = os.environ.get("XDG_DATA_HOME") or "~/.local/share"
    home = os.environ.get("HMMTAG_HOME") or os.path.join(data_folder, "hmmtag")
    return Path(os.path.expanduser(home))
