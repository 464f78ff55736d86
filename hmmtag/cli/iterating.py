"""What the commands that train by iterations share: their flags, progress bar, log and checkpoint."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

from hmmtag.base.errors import UsageError, counted
from hmmtag.base.files import is_device
from hmmtag.cli.flags import WRITTEN, Flag, Invocation, write_text
from hmmtag.training.loop import Observer, Record, Runtime


def iteration_flags(usual_iterations: object, checkpoint: str) -> tuple[Flag, ...]:
    """The arguments are words for the help."""
    return (
        Flag("--iterations N", f"Stop after N iterations.  [default: {usual_iterations}]", int),
        Flag("--log FILE", "Write a line of JSON for each iteration.", WRITTEN),
        Flag("--resume", f"Go on from {checkpoint}, which a stopped run leaves."),
        Flag("--scheduler ADDRESS", "Run the E-step on this Dask cluster."),
    )


@contextmanager
def training_runtime(call: Invocation, output: str | None) -> Iterator[Runtime]:
    """Train and write `output` inside this. The checkpoint lies beside `output`, until the block ends well."""
    is_file = output is not None and output != "-" and not is_device(output)
    checkpoint_path = f"{output}.checkpoint" if is_file else None
    if call.resume and not checkpoint_path:
        raise UsageError("--resume goes on from a checkpoint beside the output; name the file that the stopped run did")
    try:
        with ExitStack() as stack:
            yield Runtime(call.jobs, call.scheduler, checkpoint_path, call.resume, _Reporter(call, stack))
    except KeyboardInterrupt:
        if checkpoint_path and os.path.exists(checkpoint_path):
            call.note("stopped; add --resume to the same command to go on")
        raise
    if checkpoint_path:
        with suppress(OSError):
            os.unlink(checkpoint_path)


class _Reporter(Observer):
    def __init__(self, call: Invocation, stack: ExitStack) -> None:
        super().__init__()
        self.call = call
        self.stack = stack
        self.log: TextIO | None = None

    def begin(self, description: str, most_iterations: int) -> None:
        self.call.note(f"{description}, for up to {counted(most_iterations, 'iteration')}")
        self.advance = self.stack.enter_context(self.call.progress(total=most_iterations))

    def iterated(self, record: Record) -> None:
        super().iterated(record)
        if self.call.log == "-":
            write_text(None, json.dumps(record) + "\n")
        elif self.call.log:
            # Line by line, to be watched; opened late, so that a run that cannot start keeps the old log.
            self.log = self.log or self.stack.enter_context(open(self.call.log, "w"))  # noqa: SIM115
            print(json.dumps(record), file=self.log, flush=True)
        figures = f"objective {record['objective']:.1f}"
        if "accuracy" in record:
            figures += f", dev accuracy {record['accuracy']:.2%}"
            if not self.call.shows_progress:
                self.call.note(f"iteration {record['iteration']}: {figures}")
        self.advance(figures=figures)

    def unconverged(self) -> None:
        self.call.note("stopped before the objective had settled; --iterations allows more")

    def end(self) -> None:
        self.stack.close()
        if "accuracy" in self.records[0]:
            kept = max(self.records, key=lambda record: record["accuracy"])
            self.call.note(f"kept iteration {kept['iteration']}, with dev accuracy {kept['accuracy']:.2%}")
