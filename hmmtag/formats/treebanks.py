"""Inputs named `ud:LANGUAGE-TREEBANK[@RELEASE][/SPLIT]`: the treebanks of Universal Dependencies, and fetching them."""

import gzip
import os
import re
import shutil
import tarfile
import tempfile
import zlib
from collections.abc import Iterator
from difflib import get_close_matches
from http.client import HTTPException
from itertools import islice
from pathlib import Path
from ssl import SSLCertVerificationError
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.request import urlopen

from tqdm import tqdm

from hmmtag.base.errors import HmmtagError, UsageError
from hmmtag.base.files import home_folder

RELEASE = "r2.16"
SPLITS = ("train", "dev", "test")

_NAME = re.compile(r"(?:UD_)?([A-Za-z][A-Za-z_]{0,60}-[A-Za-z0-9_]{1,60})(?:@r?([0-9]{1,2}\.[0-9]{1,2}))?")
_LINES_SAMPLED = 2000

DEFAULT_URL = "https://github.com/UniversalDependencies"
TIMEOUT_SECONDS = 30
# Several times the largest treebank.
MOST_UNPACKED_BYTES = 4 << 30
_BLOCK_BYTES = 1 << 16
# Files at the top of the repository. Folders such as not-to-release/ hold drafts with the same names.
_TOP_FOLDER = r"(?:\./)?(?:(?!not-to-release/)\w[\w.-]*/)?"
_WANTED = re.compile(_TOP_FOLDER + r"(\w[\w.-]*\.conllu|(?:LICEN[CS]E|README)(?:\.\w+)?)", re.ASCII | re.IGNORECASE)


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
        examples = "as in ud:French-GSD or ud:French-GSD@2.18"
        raise UsageError(f"{source}: a treebank is named by its language and its own name, {examples}")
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
    return Path(home_folder(), "ud", release)


def folder_of(treebank: TreebankName) -> Path:
    """Where a treebank is or would be kept. As on GitHub, the case of its name does not matter."""
    by_lower_case = {other.lower(): other for other in _downloaded_names(treebank.release)}
    return release_folder(treebank.release) / f"UD_{by_lower_case.get(treebank.name.lower(), treebank.name)}"


def files_by_split(folder: Path) -> dict[str, list[Path]]:
    """Only the splits that have files. A large one has several: ru_syntagrus-ud-train-a.conllu, -b and so on."""
    files = {split: sorted(folder.glob(f"*-ud-{split}[-_.]*conllu")) for split in SPLITS}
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


def download(name: TreebankName, shows_progress: bool) -> None:
    """The treebank's folder appears whole or not at all."""
    folder = folder_of(name)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder.parent) as scratch:
            archive, draft = Path(scratch, "archive"), Path(scratch, "treebank")
            with archive.open("wb") as stream:
                stream.writelines(_fetch(name, shows_progress))
            _unpack(archive, draft, name)
            # Another download may have finished meanwhile.
            if not files_by_split(folder):
                shutil.rmtree(folder, ignore_errors=True)
                draft.rename(folder)
    except OSError as error:
        advice = "check the folder's rights and free space, or set $HMMTAG_HOME to another"
        raise HmmtagError(f"{folder.parent}: cannot write ({error.strerror}); {advice}") from None


def licence_of(folder: Path) -> str:
    """The licence that the README names, and the file that has its terms."""
    files = sorted(folder.iterdir())
    readmes, licences = ([path for path in files if path.name.upper().startswith(name)] for name in ("README", "LICEN"))
    readme, terms = (paths[0].read_text("utf-8", "replace") if paths else "" for paths in (readmes, licences))
    named = re.search(r"(?m)^Licen[cs]e: *(\S.*)", readme) or re.search(r"(\w.*)", terms)
    summary = _one_line(named[1]) if named else "not stated"
    return f"{summary} (see {[*licences, *readmes, folder][0]})"


def _fetch(name: TreebankName, shows_progress: bool) -> Iterator[bytes]:
    mirror = os.environ.get("HMMTAG_UD_URL")
    if mirror and not re.match(r"(https?://[^/@]+(/|$)|file://)", mirror):
        raise HmmtagError("$HMMTAG_UD_URL must be an http://, https:// or file:// address, with no password in it")
    url = f"{(mirror or DEFAULT_URL).rstrip('/')}/UD_{name.name}/archive/refs/tags/{name.release}.tar.gz"
    advice = "check $HMMTAG_UD_URL and the network connection" if mirror else "check the network connection"
    try:
        with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            size = getattr(response, "length", None)
            bar = tqdm.wrapattr(response, "read", size, desc=f"ud:{name}", leave=False, disable=not shows_progress)
            with bar as body:
                yield from iter(lambda: body.read(_BLOCK_BYTES), b"")
            if getattr(response, "length", None):
                raise HTTPException("the connection broke off")
    except (OSError, HTTPException, ValueError) as error:
        cause = f"the server answered {error.code}" if isinstance(error, HTTPError) else getattr(error, "reason", error)
        problem = f"cannot fetch {url} ({_one_line(getattr(cause, 'strerror', None) or str(cause))})"
        if isinstance(error, HTTPError) and error.code == 404:
            problem = f"release {name.release} has no such treebank ({url} was not found)"
            advice = f"check the name at universaldependencies.org, or give ud:{name.name}@RELEASE for a newer one"
        elif isinstance(cause, SSLCertVerificationError):
            advice = "install Python's root certificates, or name your proxy's with $SSL_CERT_FILE"
        raise HmmtagError(f"ud:{name}: {problem}; {advice}") from None


def _unpack(archive: Path, folder: Path, name: TreebankName) -> None:
    """Only plain files are taken, and by their base names, so nothing in an archive can choose where it goes."""
    folder.mkdir()
    try:
        with gzip.open(archive) as unzipped, tarfile.open(fileobj=unzipped, mode="r|") as members:
            for member in members:
                if member.offset_data + member.size > MOST_UNPACKED_BYTES:
                    raise HmmtagError(f"ud:{name}: the archive is too large to be a treebank; check $HMMTAG_UD_URL")
                wanted = _WANTED.fullmatch(member.name)
                content = members.extractfile(member) if wanted and member.isfile() else None
                if wanted and content:
                    with (folder / wanted[1]).open("wb") as stream:
                        shutil.copyfileobj(content, stream)
            # The checksum is tested at the very end.
            while unzipped.read(_BLOCK_BYTES):
                pass
    except (tarfile.TarError, gzip.BadGzipFile, EOFError, zlib.error):
        raise HmmtagError(f"ud:{name}: what the server sent is damaged, or is no archive; try again") from None
    if not files_by_split(folder):
        raise HmmtagError(f"ud:{name}: release {name.release} of this treebank has no CoNLL-U files; choose another")


def _one_line(text: str) -> str:
    """A server's text, made short and safe for a terminal."""
    return "".join(filter(str.isprintable, " ".join(text.split())))[:120]
