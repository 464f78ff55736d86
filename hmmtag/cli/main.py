"""The program: finding the command, and turning every failure into one line and an exit code."""

import signal
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

import click

from hmmtag import __version__
from hmmtag.base.errors import HmmtagError, HmmtagWarning, UsageError

# The help lists the commands under these headings, in this order.
SECTIONS = {
    "Main commands": ("tag", "find", "download", "train-supervised", "teach", "train-em", "evaluate", "check"),
    "Other commands": ("align", "convert", "score", "inspect", "sample"),
}
COMMANDS = tuple(name for names in SECTIONS.values() for name in names)


def _showing(names: list[str], help: str, text_for: Callable[[click.Context], str]) -> click.Option:
    """Click's own --help and --version would look for their translations at every start."""

    def show(context: click.Context, parameter: click.Parameter, is_given: bool) -> None:
        if is_given and not context.resilient_parsing:
            click.echo(text_for(context))
            context.exit()

    return click.Option(names, help=help, is_flag=True, is_eager=True, expose_value=False, callback=show)


HELP = _showing(["-h", "--help"], "Show this message and exit.", click.Context.get_help)
VERSION = _showing(["--version"], "Show the version and exit.", lambda _: f"hmmtag {__version__}")


def _command(name: str) -> click.Command:
    return import_module(f"hmmtag.cli.{name.replace('-', '_')}").run


class _Commands(click.Group):
    """A command's module is imported only when it runs."""

    def get_help_option(self, ctx: click.Context) -> click.Option:
        return HELP

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _command(cmd_name) if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        name_width = max(map(len, COMMANDS))
        for title, names in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(name_width), _command(name).get_short_help_str(100)) for name in names])

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}; the commands are {', '.join(COMMANDS)}.")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> int:
        """The exit code."""
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except HmmtagError as error:
            _say(str(error))
            return 2 if isinstance(error, UsageError) else 1
        except BrokenPipeError:
            pass
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
        except MemoryError:
            _say("out of memory; use less text at a time, fewer tags or fewer --jobs")
            return 1
        except OSError as error:
            _say(f"{error.filename or 'hmmtag'}: {error.strerror}; check the disk and its free space")
            return 1
        return 0


@click.group("hmmtag", cls=_Commands, params=[VERSION], context_settings={"max_content_width": 100})
def program() -> None:
    """Tokenise text, tag its parts of speech, and find its lemmas, with hidden Markov models.

    \b
    Example:
      echo "Fruit flies like bananas." | hmmtag tag
      hmmtag find 'ADJ* NOUN+' novel.txt --count
      hmmtag download fr && hmmtag tag -m fr --full roman.txt
      hmmtag train-supervised corpus.conllu -o my.hmm
    """


def main(arguments: list[str] | None = None) -> int:
    """Run a command and give its exit code. With no `arguments`, Click expands wildcards in those of Windows."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", HmmtagWarning)
        warnings.showwarning = _show_warning
        try:
            return int(program.main(arguments, "hmmtag", standalone_mode=False))
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except click.Abort:
            return 128 + signal.SIGINT


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    from hmmtag.text.chunks import LayoutNote

    _say(f"{'note' if isinstance(message, LayoutNote) else 'warning'}: {message}")


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
