"""What the commands that train by iterations share: their flags, progress bar, log and checkpoint."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple, TextIO

import click

from hmmtag.base.errors import UsageError, counted
from hmmtag.base.files import is_device
from hmmtag.cli.console import note, shows_progress, write_text
from hmmtag.cli.flags import Command, Invocation, path_option, together
from hmmtag.training.loop import Observer, Record, Runtime


class RunOptions(NamedTuple):
    """The flags of `iteration_flags` that leave the result as it is."""

    log: str | None = None
    resume: bool = False
    scheduler: str | None = None


def iteration_flags(default_iterations: str, checkpoint: str) -> Callable[[Command], Command]:
    """The arguments are words for the help: the usual number of iterations, and the checkpoint's name."""
    iterations_help = f"Stop after N iterations.  [default: {default_iterations}]"
    return together(
        click.option("--iterations", type=int, metavar="N", help=iterations_help),
        path_option("--log", metavar="FILE", help="Write a line of JSON for each iteration."),
        click.option("--resume", is_flag=True, help=f"Go on from {checkpoint}, which a stopped run leaves."),
        click.option("--scheduler", metavar="ADDRESS", help="Run the E-step on this Dask cluster."),
    )


@contextmanager
def training_runtime(invocation: Invocation, run: RunOptions, output: str | None) -> Iterator[Runtime]:
    """Train and write `output` inside this. The checkpoint lies beside `output`, until the block ends well."""
    is_file = output is not None and output != "-" and not is_device(output)
    checkpoint_path = f"{output}.checkpoint" if is_file else None
    if run.resume and not checkpoint_path:
        raise UsageError("--resume goes on from a checkpoint beside the output; name the file that the stopped run did")
    try:
        with ExitStack() as stack:
            reporter = _Reporter(invocation, run.log, stack)
            yield Runtime(invocation.jobs, run.scheduler, checkpoint_path, run.resume, reporter)
    except KeyboardInterrupt:
        if checkpoint_path and os.path.exists(checkpoint_path):
            note(invocation, "stopped; add --resume to the same command to go on")
        raise
    if checkpoint_path:
        with suppress(OSError):
            os.unlink(checkpoint_path)


class _Reporter(Observer):
    def __init__(self, invocation: Invocation, log_path: str | None, stack: ExitStack) -> None:
        super().__init__()
        self.invocation = invocation
        self.log_path = log_path
        self.stack = stack
        self.bar: Any = None
        self.log: TextIO | None = None

    def begin(self, description: str, most_iterations: int) -> None:
        note(self.invocation, f"{description}, for up to {counted(most_iterations, 'iteration')}")
        if shows_progress(self.invocation):
            from tqdm import tqdm

            self.bar = self.stack.enter_context(tqdm(total=most_iterations, leave=False))

    def iterated(self, record: Record) -> None:
        super().iterated(record)
        self._write_log(json.dumps(record) + "\n")
        figures = f"objective {record['objective']:.1f}"
        if "accuracy" in record:
            figures += f", dev accuracy {record['accuracy']:.2%}"
        if self.bar is not None:
            self.bar.set_postfix_str(figures, refresh=False)
            self.bar.update()
        elif "accuracy" in record:
            note(self.invocation, f"iteration {record['iteration']}: {figures}")

    def unconverged(self) -> None:
        note(self.invocation, "stopped before the objective had settled; --iterations allows more")

    def end(self) -> None:
        if self.bar is not None:
            self.bar.close()
        if "accuracy" in self.records[0]:
            kept = max(self.records, key=lambda record: record["accuracy"])
            note(self.invocation, f"kept iteration {kept['iteration']}, with dev accuracy {kept['accuracy']:.2%}")

    def _write_log(self, line: str) -> None:
        path = self.log_path
        if path == "-":
            write_text(None, line)
        elif path:
            # Line by line, to be watched; opened late, so that a run that cannot start keeps the old log.
            if self.log is None:
                self.log = self.stack.enter_context(open(path, "w"))  # noqa: SIM115
            self.log.write(line)
            self.log.flush()
