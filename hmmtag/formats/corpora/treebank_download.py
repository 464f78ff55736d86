"""Fetching a Universal Dependencies treebank, from the archive that GitHub makes of a release."""

import gzip
import os
import re
import shutil
import tarfile
import tempfile
import zlib
from collections.abc import Iterator
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from ssl import SSLCertVerificationError
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

from tqdm import tqdm

from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.treebanks import TreebankName, files_by_split, folder_of

DEFAULT_URL = "https://github.com/UniversalDependencies"
TIMEOUT_SECONDS = 30
# Several times the largest treebank.
MOST_UNPACKED_BYTES = 4 << 30

_BLOCK_BYTES = 1 << 16
# Files at the top of the repository. Folders such as not-to-release/ hold drafts with the same names.
_TOP_FOLDER = r"(?:\./)?(?:(?!not-to-release/)\w[\w.-]*/)?"
_WANTED = re.compile(_TOP_FOLDER + r"(\w[\w.-]*\.conllu|(?:LICEN[CS]E|README)(?:\.\w+)?)", re.ASCII | re.IGNORECASE)


def download(name: TreebankName, shows_progress: bool) -> None:
    """The treebank's folder appears whole or not at all."""
    folder = folder_of(name)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder.parent) as scratch:
            archive = Path(scratch, "archive")
            with archive.open("wb") as stream:
                stream.writelines(_fetch(name, shows_progress))
            draft = Path(scratch, "treebank")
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
    readmes = _files_named(folder, "README")
    licences = _files_named(folder, "LICEN")
    readme = readmes[0].read_text(encoding="utf-8", errors="replace") if readmes else ""
    terms = licences[0].read_text(encoding="utf-8", errors="replace") if licences else ""
    named = re.search(r"(?m)^Licen[cs]e: *(\S.*)", readme) or re.search(r"(\w.*)", terms)
    summary = _one_line(named[1]) if named else "not stated"
    return f"{summary} (see {[*licences, *readmes, folder][0]})"


def _fetch(name: TreebankName, shows_progress: bool) -> Iterator[bytes]:
    mirror = os.environ.get("HMMTAG_UD_URL")
    if mirror and not re.match(r"(https?://[^/@]+(/|$)|file://)", mirror):
        raise HmmtagError("$HMMTAG_UD_URL must be an http://, https:// or file:// address, with no password in it")
    url = f"{(mirror or DEFAULT_URL).rstrip('/')}/UD_{name.name}/archive/refs/tags/{name.release}.tar.gz"
    try:
        with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            yield from _blocks_of(response, f"ud:{name}", shows_progress)
    except (OSError, HTTPException, ValueError) as error:
        if isinstance(error, HTTPError) and error.code == 404:
            problem = f"release {name.release} has no such treebank ({url} was not found)"
            advice = (
                f"check the name at https://universaldependencies.org, or give ud:{name.name}@RELEASE for a newer one"
            )
            raise HmmtagError(f"ud:{name}: {problem}; {advice}") from None
        if isinstance(getattr(error, "reason", error), SSLCertVerificationError):
            problem = f"the certificate of {url} could not be verified ({_reason_for(error)})"
            advice = "install Python's root certificates, or name your proxy's with $SSL_CERT_FILE"
            raise HmmtagError(f"ud:{name}: {problem}; {advice}") from None
        advice = "check $HMMTAG_UD_URL and the network connection" if mirror else "check the network connection"
        raise HmmtagError(f"ud:{name}: cannot fetch {url} ({_reason_for(error)}); {advice}") from None


def _blocks_of(response: HTTPResponse, label: str, shows_progress: bool) -> Iterator[bytes]:
    length = response.headers.get("Content-Length", "")
    expected = int(length) if length.isdecimal() else None
    received = 0
    with tqdm(desc=label, total=expected, unit="B", unit_scale=True, leave=False, disable=not shows_progress) as bar:
        while block := response.read(_BLOCK_BYTES):
            received += len(block)
            bar.update(len(block))
            yield block
    if expected and received < expected:
        raise IncompleteRead(b"")


def _reason_for(error: Exception) -> str:
    if isinstance(error, IncompleteRead):
        return "the connection broke off"
    if isinstance(error, HTTPError):
        return f"the server answered {error.code}"
    cause = error.reason if isinstance(error, URLError) else error
    return _one_line(getattr(cause, "strerror", None) or str(cause))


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


def _files_named(folder: Path, prefix: str) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.name.upper().startswith(prefix))


def _one_line(text: str) -> str:
    """A server's text, made short and safe for a terminal."""
    return "".join(filter(str.isprintable, " ".join(text.split())))[:120]
