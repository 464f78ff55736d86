"""How a command is declared, the flags that commands share, and a run's inputs, results, notes and progress."""

import os
import re
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any, TypeVar

import click
import numpy as np

from hmmtag.base.errors import HmmtagError, UsageError, warn
from hmmtag.base.files import check_output, replacing_text
from hmmtag.cli.main import HELP, VERSION
from hmmtag.formats import options
from hmmtag.formats.options import FORMATS, INPUT_FORMATS, ReadOptions, is_number, suffix_of
from hmmtag.formats.reading import Input, find_inputs, read_apart, read_batches
from hmmtag.storage.loading import BUNDLED, model_name, model_path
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
        return self.to or (None if self.writes_folder else options.output_format_named_by(self.output))

    def may_be_read_as(self, formats: Collection[str]) -> bool:
        """Whether the command line leaves it open that an input is in one of these formats."""
        if self.reading.format:
            return self.reading.format in formats
        telling = {suffix for name, format in FORMATS.items() if name not in formats for suffix in format.suffixes}
        telling -= options.LOOSE_SUFFIXES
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

    def read(self, reading: ReadOptions, splitter: Splitter | None = None) -> Iterator[Batch]:
        if self.writes_folder:
            batches = read_apart([each.name for each in self.files()], reading, splitter)
        else:
            batches = read_batches(self.inputs, reading, splitter)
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


class Count(click.types.IntParamType):
    """A whole number in a range that, unlike with `click.IntRange`, does not clutter the help."""

    def __init__(self, least: int, most: int | None = None) -> None:
        self.range = click.IntRange(least, most)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self.range.convert(super().convert(value, param, ctx), param, ctx)


class Path(click.types.StringParamType):
    """Unlike `click.Path`, this checks nothing: a path may also be `ud:NAME`, and errors are ours to word."""

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        import glob

        from click.shell_completion import CompletionItem

        if self is not MODEL:
            return [CompletionItem(incomplete, "file")]
        paths = [path + os.sep * os.path.isdir(path) for path in sorted(glob.glob(glob.escape(incomplete) + "*"))]
        names = [name for name in BUNDLED if name.startswith(incomplete)]
        return list(map(CompletionItem, names + [path for path in paths if path.endswith((".hmm", ".json", os.sep))]))


# The types of flags that name files. By them, every command checks before any work that no output destroys an input.
READ, MODEL, WRITTEN, FILE_OR_FOLDER = Path(), Path(), Path(), Path()


class Flag(click.Option):
    def __init__(self, usage: str, help: str, kind: Any = None, name: str = "", **settings: Any) -> None:
        """`usage` is as in the help: `-j --jobs N`. `kind` is the value's type, or a tuple of its choices."""
        names = usage.split()
        metavar = None if names[-1].startswith("-") else names.pop()
        if not (metavar or kind):
            settings["is_flag"] = True
        kind = click.Choice(kind) if isinstance(kind, tuple) else kind
        super().__init__([*names, name] if name else names, help=help, type=kind, metavar=metavar, **settings)


class Command(click.Command):
    """Among its flags, a string is the heading under which the help lists those that follow."""

    def __init__(self, name: str, flags: Sequence[click.Parameter | str], run: Callable[[Invocation], None]) -> None:
        super().__init__(name, params=[flag for flag in flags if not isinstance(flag, str)], help=run.__doc__)
        self.flags = flags
        self.run = run

    def get_help_option(self, ctx: click.Context) -> click.Option:
        return HELP

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if self.name == "find":  # a pattern that begins with a tag such as `-LRB-` is no flag
            args = [f" {word}" if re.match("-[A-Z]+-", word) else word for word in args]
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[Any]] = {}
        heading = "Options"
        for flag in *self.flags, HELP:
            if isinstance(flag, str):
                heading = flag
            elif isinstance(flag, click.Option):
                sections.setdefault(heading, []).append(flag.get_help_record(ctx))
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def invoke(self, ctx: click.Context) -> None:
        def paths(kind: Path) -> list[str]:
            values = [ctx.params[str(flag.name)] for flag in self.params if flag.type is kind]
            return [path for value in values for path in ([value] if isinstance(value, str) else value or ())]

        call = Invocation(**ctx.params)
        models = [*paths(MODEL), model_name(call.model)] if model in self.params else paths(MODEL)
        written = paths(WRITTEN) if call.writes_folder else paths(WRITTEN) + paths(FILE_OR_FOLDER)
        call.check_paths([*paths(READ), *map(model_path, models)], written)
        self.run(call)


def command(name: str, *flags: click.Parameter | str) -> Callable[[Callable[[Invocation], None]], Command]:
    return lambda run: Command(name, flags, run)


def inputs(metavar: str) -> click.Argument:
    return click.Argument(["inputs"], nargs=-1, type=READ, metavar=metavar, callback=lambda _, __, got: got or ("-",))


def _name_or_number(context: click.Context, parameter: click.Parameter, typed: str | None) -> int | str | None:
    return int(typed) if typed and is_number(typed) else typed


def _only_model(context: click.Context, parameter: click.Parameter, typed: tuple[str, ...]) -> str | None:
    if len(typed) > 1:
        advice = "give --against for the other" if context.info_name == "evaluate" else "--full gives every column"
        raise UsageError(f"-m is given {len(typed)} times, but names one model; {advice}")
    return typed[0] if typed else None


def not_stdout(context: click.Context, parameter: click.Parameter, typed: str | None) -> str | None:
    if typed in ("-", ""):
        raise UsageError(f"a model is not written to stdout; give {parameter.opts[0]} the name of a file")
    return typed


model = Flag(
    "-m --model MODEL",
    "A model file, a hand-written .json model, en, en-penn or en-large.  [default: $HMMTAG_MODEL, else en]",
    MODEL,
    multiple=True,
    callback=_only_model,
)
dictionary = Flag("--dictionary FILE", "Words with the only tags that they may take, and their lemmas.", READ)
output = Flag("-o --output PATH", "Write here instead of to stdout.", WRITTEN)
outputs = Flag("-o --output PATH", f"{output.help} FOLDER/ gets a file for each input.", FILE_OR_FOLDER)
structure = Flag("--structure", "Mark paragraphs, and in vrt also touching tokens and multiword tokens.")
keep_columns = Flag("--keep-columns NAMES", "The other columns of a table that go with each word; or all, or none.")
separator = Flag("--separator TEXT", "What stands between word and tag in slash.  [default: /]")
encoding = Flag("--encoding NAME", "The input's encoding, if not the one recognised.")
lemma_column = Flag("--lemma-column NAME|N", "The column of a table that holds lemmas.")
text_column = Flag("--text-column NAME|N", "The column of a table, or the field of JSON Lines, that holds raw text.")
reading = (
    "Reading the input",
    Flag("--from", "The input's format, if not the one recognised.", INPUT_FORMATS, "format"),
    encoding,
    Flag("--column NAME|N", "The tag column: upos, xpos, upos+feats, chunk, a heading or a number."),
    Flag("--word-column NAME|N", "The column or field of the words.", callback=_name_or_number),
    Flag("--part A:B", "Only the sentences from A% up to B%."),
    Flag("--tagset", "Map tags to the 12 universal tags.", ("universal",)),
    separator,
    Flag("--skip NAMES", "In XML, the elements whose text is left out, separated by commas."),
    Flag("--only NAMES", "In XML, the only elements whose text is read."),
)
jobs = Flag("-j --jobs N", "Threads to use.  [default: one a core, at most 8]", Count(1, 1024))
quiet = Flag("-q --quiet", "Show no progress, notes or summary."), VERSION


def general(json_help: str = "Short for --to jsonl.") -> tuple[click.Parameter | str, ...]:
    seed = Flag("--seed N", "Seeds any random choice.  [default: 0]", Count(0), default=0)
    return "General", Flag("--json", json_help), jobs, seed, *quiet
