"""Writing files so that they appear whole or not at all."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import BinaryIO

from hmmtag.base.errors import HmmtagError, UsageError

COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


@contextmanager
def replacing(path: str, durable: bool = True) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block ends without an error."""
    try:
        if is_device(path):
            with open(path, "ab") as stream:
                yield stream
            return
        target = os.path.realpath(path)
        draft = _draft_beside(target)
        try:
            with open(draft, "xb") as stream:
                with suppress(FileNotFoundError):
                    os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
                yield stream
                stream.flush()
                if durable:
                    os.fsync(stream.fileno())
            os.replace(draft, target)
        finally:
            with suppress(FileNotFoundError):
                os.unlink(draft)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def replacing_text(path: str) -> Iterator[BinaryIO]:
    """As `replacing`, compressed if the name asks for it."""
    module = COMPRESSORS.get(os.path.splitext(path)[1])
    with replacing(path) as stream:
        if module is None:
            yield stream
            return
        library = import_module(module)
        # No name or time in a gzip header: the same run gives the same bytes.
        with library.GzipFile("", "wb", 6, stream, 0) if module == "gzip" else library.open(stream, "wb") as packed:
            yield packed


@contextmanager
def replacing_files(folder: str) -> Iterator[Callable[[str], BinaryIO]]:
    """A function that opens a file by its path inside `folder`. All appear once the block ends without an error.

    Until then they are drafts in a hidden folder, which is never read as an input should a killed process leave it.
    """
    import shutil
    import tempfile

    # The drafts wait in the nearest folder that exists, so that a failure leaves no new folder behind.
    nearest = os.path.realpath(folder)
    while not os.path.exists(nearest):
        nearest = os.path.dirname(nearest)
    targets: list[str] = []

    def create(name: str) -> BinaryIO:
        targets.append(os.path.join(folder, name))
        if os.path.isdir(targets[-1]):
            raise HmmtagError(f"{targets[-1]}: a folder has this name; move it, or choose another -o")
        return open(os.path.join(drafts, str(len(targets))), "xb")

    def move_into_place() -> None:
        for number, target in enumerate(targets, 1):
            draft = os.path.join(drafts, str(number))
            if os.path.exists(draft):
                with suppress(FileNotFoundError):
                    shutil.copymode(target, draft)
                # This is a rename, unless a subfolder is a link to another disk.
                shutil.move(draft, target)

    try:
        with tempfile.TemporaryDirectory(prefix=".hmmtag-", dir=nearest) as drafts:
            yield create
            for subfolder in sorted(set(map(os.path.dirname, targets))):
                os.makedirs(subfolder, exist_ok=True)
            try:
                move_into_place()
            except (KeyboardInterrupt, SystemExit):
                # Stopping now would leave old and new results mixed.
                move_into_place()
                raise
    except OSError as error:
        raise _unwritable(folder, error) from None


def check_not_inputs(paths: Iterable[str], inputs: Iterable[str | None]) -> None:
    existing = {path: identity for path in paths if (identity := _identity(path))}
    read = {_identity(name) for name in inputs if name and existing}
    for path, identity in existing.items():
        if identity in read:
            raise UsageError(f"{path}: writing here would destroy an input; choose another name")


def _identity(name: str) -> tuple[int, int] | None:
    """What all the names of one file share."""
    try:
        status = os.fstat(0) if name == "-" else os.stat(name)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def check_output(path: str, inputs: Iterable[str | None]) -> None:
    """Refuse, before any work, a path that cannot be written or that is one of the inputs."""
    if os.path.isdir(path) or not os.path.basename(path):
        raise HmmtagError(f"{path}: this names a folder; give the name of a file to write")
    if is_device(path):
        return
    check_not_inputs([path], inputs)
    try:
        if os.path.exists(path):
            open(path, "ab").close()
        draft = _draft_beside(os.path.realpath(path))
        open(draft, "xb").close()
        os.unlink(draft)
    except OSError as error:
        raise _unwritable(path, error) from None


def is_device(path: str) -> bool:
    """Whether `path` is a pipe, a terminal or the like, which must be written to and not replaced."""
    return path.startswith(("/dev/std", "/dev/fd/")) or (os.path.exists(path) and not os.path.isfile(path))


def _draft_beside(target: str) -> str:
    """Not by `tempfile`, whose files only their owner may read."""
    return os.path.join(os.path.dirname(target), f".hmmtag-{os.urandom(6).hex()}.tmp")


def _unwritable(path: str, error: OSError) -> HmmtagError:
    return HmmtagError(f"{path}: cannot write ({error.strerror}); check the folder, its rights and its free space")


def home_folder() -> str:
    """`$HMMTAG_HOME`, or else a folder where the platform keeps a user's data."""
    from platformdirs import user_data_dir

    return os.path.expanduser(os.environ.get("HMMTAG_HOME") or user_data_dir("hmmtag", appauthor=False))
