"""How a command is declared, and the flags that commands share."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from hmmtag.base.errors import UsageError
from hmmtag.cli.console import Invocation
from hmmtag.cli.main import HELP, VERSION
from hmmtag.formats.options import INPUT_FORMATS, is_number
from hmmtag.storage.loading import BUNDLED, model_name, model_path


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
