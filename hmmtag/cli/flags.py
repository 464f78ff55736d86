"""The flags that commands share."""

import functools
import warnings
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeVar

import click

from hmmtag import __version__
from hmmtag.base.errors import UsageError
from hmmtag.formats.options import ReadOptions, is_number
from hmmtag.formats.registry import FORMATS, INPUT_FORMATS, suffix_of
from hmmtag.storage.loading import BUNDLED
from hmmtag.text.chunks import LayoutNote

Command = TypeVar("Command", bound=Callable[..., Any])


class Count(click.types.IntParamType):
    """A whole number in a range that, unlike with `click.IntRange`, does not clutter the help."""

    def __init__(self, least: int, most: int | None = None) -> None:
        self.range = click.IntRange(least, most)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self.range.convert(super().convert(value, param, ctx), param, ctx)


# Unlike a parameter of this type, this checks nothing: a path may also be `ud:NAME`, and errors are ours to word.
_complete_path = click.Path().shell_complete


def complete_model(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    import glob
    import os

    completions = [name for name in BUNDLED if name.startswith(typed)]
    for path in sorted(glob.glob(glob.escape(typed) + "*")):
        if os.path.isdir(path):
            completions.append(path + os.sep)
        elif path.endswith((".hmm", ".json")):
            completions.append(path)
    return completions


def _name_or_number(context: click.Context, parameter: click.Parameter, typed: str | None) -> int | str | None:
    return int(typed) if typed and is_number(typed) else typed


def _only_model(context: click.Context, parameter: click.Parameter, typed: tuple[str, ...]) -> str | None:
    if len(typed) > 1:
        advice = "give --against for the other" if context.info_name == "evaluate" else "--full gives every column"
        raise UsageError(f"-m is given {len(typed)} times, but names one model; {advice}")
    return typed[0] if typed else None


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def heading(title: str) -> Callable[[Command], Command]:
    """In the help of a `GroupedCommand`, put the flags from here to the next heading under this title."""

    def decorate(command: Command) -> Command:
        # Decorators apply from the bottom up, so the flags of later headings have their titles already.
        for parameter in getattr(command, "__click_params__", []):
            vars(parameter).setdefault("heading", title)
        return command

    return decorate


class GroupedCommand(click.Command):
    """A command whose help lists its flags under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        title = "Options"
        for parameter in self.get_params(ctx):
            title = getattr(parameter, "heading", title)
            record = parameter.get_help_record(ctx)
            if record and isinstance(parameter, click.Option):
                groups.setdefault(title, []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


def path_option(*names: str, **settings: Any) -> Callable[[Command], Command]:
    return click.option(*names, shell_complete=_complete_path, **settings)


def inputs(metavar: str) -> Callable[[Command], Command]:
    return click.argument("inputs", nargs=-1, metavar=metavar, shell_complete=_complete_path)


model = click.option(
    "-m",
    "--model",
    metavar="MODEL",
    multiple=True,
    callback=_only_model,
    shell_complete=complete_model,
    help="A model file, a hand-written .json model, en, en-penn or en-large.  [default: $HMMTAG_MODEL, else en]",
)
output = path_option("-o", "--output", metavar="PATH", help="Write here instead of to stdout.")
outputs = path_option(
    "-o", "--output", metavar="PATH", help="Write here instead of to stdout. FOLDER/ gets a file for each input."
)
model_output = path_option("-o", "--output", metavar="MODEL", required=True, help="The model file to write.")
separator = click.option("--separator", metavar="TEXT", help="What stands between word and tag in slash.  [default: /]")
encoding = click.option("--encoding", metavar="NAME", help="The input's encoding, if not the one recognised.")
jobs = click.option(
    "-j", "--jobs", type=Count(1, 1024), metavar="N", help="Threads to use.  [default: one a core, at most 8]"
)
lemma_column = click.option("--lemma-column", metavar="NAME|N", help="The column of a table that holds lemmas.")
text_column = click.option(
    "--text-column", metavar="NAME|N", help="The column of a table, or the field of JSON Lines, that holds raw text."
)
reading = together(
    heading("Reading the input"),
    click.option(
        "--from", "format", type=click.Choice(INPUT_FORMATS), help="The input's format, if not the one recognised."
    ),
    encoding,
    click.option(
        "--column", metavar="NAME|N", help="The tag column: upos, xpos, upos+feats, chunk, a heading or a number."
    ),
    click.option("--word-column", metavar="NAME|N", callback=_name_or_number, help="The column or field of the words."),
    click.option("--part", metavar="A:B", help="Only the sentences from A% up to B%."),
    click.option("--tagset", type=click.Choice(["universal"]), help="Map tags to the 12 universal tags."),
    separator,
    click.option("--skip", metavar="NAMES", help="In XML, the elements whose text is left out, separated by commas."),
    click.option("--only", metavar="NAMES", help="In XML, the only elements whose text is read."),
)
structure = click.option(
    "--structure", is_flag=True, help="Mark paragraphs, and in vrt also touching tokens and multiword tokens."
)
keep_columns = click.option(
    "--keep-columns", metavar="NAMES", help="The other columns of a table that go with each word; or all, or none."
)
dictionary = path_option(
    "--dictionary", metavar="FILE", help="Words with the only tags that they may take, and their lemmas."
)
smoothing = together(
    click.option("--k", type=float, metavar="X", help="What add-k adds to each transition count.  [default: 1]"),
    click.option(
        "--unknown",
        type=click.Choice(["guesser", "bikel", "single"]),
        help="Guess new words from their spelling, or treat rare words as 14 classes or as one.  [default: guesser]",
    ),
    click.option(
        "--rare",
        type=int,
        metavar="N",
        help="Words seen at most N times are rare.  [default: 10 for guesser, 5 for bikel, 1 for single]",
    ),
)


def common(json_help: str) -> Callable[[Command], Command]:
    return together(
        heading("General"),
        click.option("--json", is_flag=True, help=json_help),
        jobs,
        click.option("--seed", type=Count(0), default=0, metavar="N", help="Seeds any random choice.  [default: 0]"),
        quiet,
    )


def _silence_notes(context: click.Context, parameter: click.Parameter, is_quiet: bool) -> bool:
    if is_quiet:
        warnings.simplefilter("ignore", LayoutNote)
    return is_quiet


quiet = together(
    click.option("-q", "--quiet", is_flag=True, callback=_silence_notes, help="Show no progress, notes or summary."),
    click.version_option(__version__, message="hmmtag %(version)s"),
)


class Invocation(NamedTuple):
    """What every command is told: what to read, where to write, and how to behave."""

    # `None` for a command that reads no text.
    inputs: tuple[str, ...] | None = None
    model: str | None = None
    dictionary: str | None = None
    output: str | None = None
    to: str | None = None
    json: bool = False
    jobs: int | None = None
    seed: int = 0
    quiet: bool = False

    def output_format(self) -> str | None:
        """What `--to` and `--json` ask for."""
        if self.json and self.to not in (None, "jsonl"):
            raise UsageError(f"--json means --to jsonl, so it cannot go with --to {self.to}")
        return "jsonl" if self.json else self.to


def in_records(command: Callable[..., None]) -> Callable[..., None]:
    """A parameter of the command is one flag, or a named tuple that gets the flags which it has fields for."""

    @functools.wraps(command)
    def with_records(**flags: Any) -> None:
        types = {name: kind for name, kind in command.__annotations__.items() if name != "return"}
        claimed = {field for name, kind in types.items() for field in getattr(kind, "_fields", [name])}
        assert claimed >= flags.keys(), f"no parameter takes {flags.keys() - claimed}"
        command(**{name: _argument(name, kind, flags) for name, kind in types.items()})

    return with_records


def _argument(name: str, kind: Any, flags: dict[str, Any]) -> Any:
    """A flag that was not given leaves its field at the default."""
    if not hasattr(kind, "_fields"):
        return flags[name]
    return kind(**{field: flags[field] for field in kind._fields if flags.get(field) is not None})


def may_be_read_as(formats: Collection[str], invocation: Invocation, reading: ReadOptions) -> bool:
    """Whether the command line leaves it open that an input is in one of these formats."""
    if reading.format:
        return reading.format in formats
    telling = {suffix for name, format in FORMATS.items() if name not in formats for suffix in format.suffixes}
    telling -= {suffix for format in FORMATS.values() for suffix in format.loose_suffixes}
    names = ("-",) if invocation.inputs == () else invocation.inputs or ()
    return any(suffix_of(name) not in telling for name in names)


def check_separator(to: str | None, invocation: Invocation, reading: ReadOptions) -> None:
    is_given = click.get_current_context().params["separator"] is not None
    if is_given and to not in (None, "slash") and not may_be_read_as(["slash"], invocation, reading):
        raise UsageError("--separator applies only to the format slash; give --to slash")
