"""A command's way in and out: inputs, results, notes and progress."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.errors import HmmtagError, UsageError, warn
from hmmtag.base.files import check_output, replacing_text
from hmmtag.cli.flags import Invocation
from hmmtag.formats.inputs import Input, find_inputs
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_apart, read_batches
from hmmtag.storage.loading import load_model, model_path
from hmmtag.text.batch import Batch
from hmmtag.text.sources import display_name, is_windows_console
from hmmtag.text.strings import terminal_width
from hmmtag.tokenizer.splitter import Splitter

PROGRESS_AFTER_SECONDS = 1
# English's commonest words, less those that other languages share. They make about a fifth of its text.
_ENGLISH = frozenset("the and of that with you this it are have not from they his she but at were which would".split())
LEAST_ENGLISH_SHARE = 0.02
# The language is judged on a sample of about this many words, which must have so many different ones.
SAMPLED_WORDS, LEAST_DISTINCT_WORDS = 500, 40


def input_names(invocation: Invocation) -> str:
    return ", ".join(map(display_name, invocation.inputs or ["-"]))


def writes_folder(invocation: Invocation) -> bool:
    path = invocation.output
    return bool(path and (os.path.isdir(path) or not os.path.basename(path)))


def inputs_of(invocation: Invocation) -> list[Input]:
    """The files to read. A folder of results that lies among them is no input."""
    return find_inputs(invocation.inputs or [], invocation.output if writes_folder(invocation) else None)


def check_paths(
    invocation: Invocation,
    reads: Sequence[str | None] = (),
    writes: Sequence[str | None] = (),
    may_write_folder: bool = False,
) -> None:
    """Find, before any work, an output that cannot be written or would destroy something.

    `reads` and `writes` are the command's files beside its inputs and its output.
    """
    inputs = [] if invocation.inputs is None else invocation.inputs or ["-"]
    read = [name for name in (*inputs, *reads) if name]
    if read.count("-") > 1:
        raise UsageError("stdin can be read only once; name a file for the other inputs")
    written = [path for path in (invocation.output, *writes) if path is not None and path != "-"]
    if len(set(map(os.path.realpath, written))) < len(written):
        raise UsageError(f"{written[-1]}: two outputs have this name; give each its own")
    if may_write_folder and writes_folder(invocation):
        written.pop(0)
    if written:
        read += [found.name for name in read for found in find_inputs([name])]
    for path in written:
        check_output(path, read)
    if "-" in read and os.isatty(0):
        end = "Ctrl-Z and Enter" if sys.platform == "win32" else "Ctrl-D"
        note(invocation, f"waiting for input: type or paste text, then {end} to end (or name a file; see --help)")


def model_for(invocation: Invocation, may_write_folder: bool = False) -> Model:
    """The model that `-m` names, once the command's paths have been checked."""
    check_paths(invocation, [model_path(invocation.model), invocation.dictionary], may_write_folder=may_write_folder)
    return load_model(invocation.model)


def note(invocation: Invocation, message: str) -> None:
    if not invocation.quiet:
        print(message, file=sys.stderr, flush=True)


def shows_progress(invocation: Invocation) -> bool:
    return not invocation.quiet and sys.stderr.isatty()


def read_inputs(invocation: Invocation, options: ReadOptions, splitter: Splitter | None = None) -> Iterator[Batch]:
    if writes_folder(invocation):
        batches = read_apart([each.name for each in inputs_of(invocation)], options, splitter)
    else:
        batches = read_batches(invocation.inputs or [], options, splitter)
    # A bar would garble what is typed, or results that go to the same terminal.
    is_typed = "-" in (invocation.inputs or ["-"]) and os.isatty(0)
    has_room = not is_typed and (invocation.output or not sys.stdout.isatty())
    return _with_progress(batches) if shows_progress(invocation) and has_room else batches


def checked_for_english(batches: Iterator[Batch], model_name: str | None) -> Iterator[Batch]:
    """The same batches, with a warning if no model was named and they seem to be in another language."""
    sample: list[str] = []
    if not model_name and not os.environ.get("HMMTAG_MODEL"):
        for batch in batches:
            if not batch.tags:
                # Steps of a large prime spread the sample over the whole batch.
                places = np.arange(min(len(batch.words), SAMPLED_WORDS)) * 1_000_003 % max(len(batch.words), 1)
                sample += batch.words.take(places).tolist()
            yield batch
            if len(sample) >= SAMPLED_WORDS:
                break
    words = [word.lower() for word in sample if word[:1].isalpha()]
    english_count = sum(word in _ENGLISH for word in words)
    if len(set(words)) >= LEAST_DISTINCT_WORDS and english_count < LEAST_ENGLISH_SHARE * len(words):
        advice = "run `hmmtag download` to get a model of its language, and name that with -m; -m en silences this"
        warn(f"this text does not look like English, which is all that the default model knows; {advice}")
    yield from batches


@contextmanager
def progress_bar(invocation: Invocation, total: int, unit: str) -> Iterator[Callable[[], object]]:
    """A function to call after each step."""
    if not shows_progress(invocation):
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=f" {unit}", leave=False) as bar:
        yield bar.update


def _with_progress(batches: Iterator[Batch]) -> Iterator[Batch]:
    began = time.monotonic()
    count = 0
    for batch in batches:
        yield batch
        count += len(batch.words)
        if time.monotonic() - began > PROGRESS_AFTER_SECONDS:
            break
    else:
        return
    from tqdm import tqdm

    with tqdm(initial=count, unit=" words", unit_scale=True, leave=False) as bar:
        for batch in batches:
            yield batch
            bar.update(len(batch.words))


@contextmanager
def results(path: str | None) -> Iterator[Callable[[bytes], object]]:
    """A function that writes to `path`, or at once to stdout."""
    if path is None or path == "-":
        yield _write_stdout
    else:
        with replacing_text(path) as stream:
            yield stream.write


def write_results(path: str | None, pieces: Iterable[bytes]) -> None:
    with results(path) as write:
        for piece in pieces:
            write(piece)


def write_text(path: str | None, text: str) -> None:
    write_results(path, [text.encode(errors="replace")])


def _write_stdout(data: bytes) -> None:
    # Unbuffered, so that a failed write leaves nothing to fail again at exit.
    left = memoryview(data)
    try:
        if is_windows_console(1):
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
            return
        while left:
            try:
                left = left[os.write(1, left) :]
            except BlockingIOError:
                time.sleep(0.005)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise HmmtagError(f"<stdout>: cannot write ({error.strerror}); check the disk and its free space") from None


def columns(rows: list[list[str]], left: Iterable[int] = (0,)) -> str:
    """Rows as aligned lines. The columns in `left` are set flush left, and the others flush right."""
    widths = [max(map(terminal_width, column)) for column in zip(*rows)]
    flush_left = set(left)

    def padded(number: int, text: str) -> str:
        padding = " " * (widths[number] - terminal_width(text))
        return text + padding if number in flush_left else padding + text

    return "".join("  ".join(padded(*cell) for cell in enumerate(row)).rstrip() + "\n" for row in rows)
