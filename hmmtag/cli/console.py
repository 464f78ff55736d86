"""A command's way in and out: flags, inputs, results, notes and progress."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from hmmtag.base.errors import HmmtagError, UsageError, warn
from hmmtag.base.files import check_output, replacing_text
from hmmtag.formats.options import FORMATS, LOOSE_SUFFIXES, ReadOptions, output_format_named_by, suffix_of
from hmmtag.formats.reading import Input, find_inputs, read_apart, read_batches
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import LayoutNote
from hmmtag.text.encodings import display_name
from hmmtag.text.strings import terminal_width
from hmmtag.tokenizer.splitter import Splitter

Record = TypeVar("Record")

PROGRESS_AFTER_SECONDS = 1
# English's commonest words, less those that other languages share. They make about a fifth of its text.
_ENGLISH = frozenset("the and of that with you this it are have not from they his she but at were which would".split())
LEAST_ENGLISH_SHARE = 0.02
# The language is judged on a sample of about this many words, which must have so many different ones.
SAMPLED_WORDS, LEAST_DISTINCT_WORDS = 500, 40


class Invocation(SimpleNamespace):
    """One run of a command. Each of its flags is an attribute; these stand in for the flags that it lacks."""

    inputs: tuple[str, ...] = ()
    model: str | None = None
    output: str | None = None
    jobs: int | None = None

    def __init__(self, **flags: Any) -> None:
        super().__init__(**flags)
        self.began = time.perf_counter()
        self.source = ", ".join(map(display_name, self.inputs))
        self.writes_folder = bool(self.output and (os.path.isdir(self.output) or not os.path.basename(self.output)))
        self.shows_progress = not self.quiet and sys.stderr.isatty()
        if self.quiet:
            warnings.simplefilter("ignore", LayoutNote)
        if "to" in flags and self.json:
            if flags["to"] not in (None, "jsonl"):
                raise UsageError(f"--json means --to jsonl, so it cannot go with --to {flags['to']}")
            self.to: str | None = "jsonl"
        self.reading = self.record(ReadOptions)
        self.reading._replace(tags="ignored").check()

    def record(self, kind: type[Record]) -> Record:
        """A named tuple of the flags that it has fields for. One that was not given leaves its field at the default."""
        return kind(**{name: flag for name in vars(kind)["_fields"] if (flag := vars(self).get(name)) is not None})

    def check_paths(self, read: list[str], written: list[str]) -> None:
        """Find, before any work, an output that cannot be written or would destroy something."""
        if read.count("-") > 1:
            raise UsageError("stdin can be read only once; name a file for the other inputs")
        written = [path for path in written if path != "-"]
        if len(set(map(os.path.realpath, written))) < len(written):
            raise UsageError(f"{written[-1]}: two outputs have this name; give each its own")
        if written:
            read = read + [found.name for name in read for found in find_inputs([name])]
        for path in written:
            check_output(path, read)

    def asked_format(self) -> str | None:
        """What `--to` or `--json` asks for, or else the ending of the output's name."""
        return self.to or (None if self.writes_folder else output_format_named_by(self.output))

    def may_be_read_as(self, formats: Collection[str]) -> bool:
        """Whether the command line leaves it open that an input is in one of these formats."""
        if self.reading.format:
            return self.reading.format in formats
        telling = {suffix for name, format in FORMATS.items() if name not in formats for suffix in format.suffixes}
        telling -= LOOSE_SUFFIXES
        return any(suffix_of(name) not in telling for name in self.inputs)

    def check_separator(self, to: str | None) -> None:
        if self.separator and to not in (None, "slash") and not self.may_be_read_as(["slash"]):
            raise UsageError("--separator applies only to the format slash; give --to slash")

    def files(self) -> list[Input]:
        """Those to read. A folder of results that lies among them is no input."""
        return find_inputs(self.inputs, self.output if self.writes_folder else None)

    def announce_typing(self) -> bool:
        """Whether an input will be typed at a terminal."""
        is_typed = "-" in self.inputs and os.isatty(0)
        if is_typed:
            end = "Ctrl-Z and Enter" if sys.platform == "win32" else "Ctrl-D"
            self.note(f"waiting for input: type or paste text, then {end} to end (or name a file; see --help)")
        return is_typed

    def read(self, options: ReadOptions, splitter: Splitter | None = None) -> Iterator[Batch]:
        if self.writes_folder:
            batches = read_apart([each.name for each in self.files()], options, splitter)
        else:
            batches = read_batches(self.inputs, options, splitter)
        # A bar would garble what is typed, or results that go to the same terminal.
        has_room = not self.announce_typing() and (self.output or not sys.stdout.isatty())
        return self._with_progress(batches) if has_room else batches

    def _with_progress(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        with self.progress(unit=" words", unit_scale=True) as advance:
            for batch in batches:
                yield batch
                advance(len(batch.words))

    @contextmanager
    def progress(self, **settings: Any) -> Iterator[Callable[..., None]]:
        """A function to call after each step. Importing tqdm takes longer than a short run, so its bar starts late."""
        began = time.monotonic()
        done = 0
        bar: Any = None

        def advance(size: int = 1, figures: str = "") -> None:
            nonlocal done, bar
            if bar is None and self.shows_progress and time.monotonic() - began > PROGRESS_AFTER_SECONDS:
                from tqdm import tqdm

                bar = stack.enter_context(tqdm(initial=done + size, postfix=figures, leave=False, **settings))
            elif bar is not None:
                bar.set_postfix_str(figures, refresh=False)
                bar.update(size)
            done += size

        with ExitStack() as stack:
            yield advance

    def checked_for_english(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """The same batches, with a warning if no model was named and they seem to be in another language."""
        sample: list[str] = []
        if not self.model and not os.environ.get("HMMTAG_MODEL"):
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

    def note(self, message: str) -> None:
        if not self.quiet:
            print(message, file=sys.stderr, flush=True)


def write_results(path: str | None, pieces: Iterable[bytes]) -> None:
    """To a file, which appears at the end, or to stdout as they come."""
    if path is None or path == "-":
        for piece in pieces:
            _write_stdout(piece)
    else:
        with replacing_text(path) as stream:
            stream.writelines(pieces)


def write_text(path: str | None, text: str) -> None:
    write_results(path, [text.encode(errors="replace")])


def _write_stdout(data: bytes) -> None:
    # Unbuffered, so that a failed write leaves nothing to fail again at exit.
    left = memoryview(data)
    try:
        with open(1, "wb", buffering=0, closefd=False) as stream:
            while left:
                if (written := stream.write(left)) is None:  # the pipe is full, and does not block
                    time.sleep(0.005)
                left = left[written:]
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
