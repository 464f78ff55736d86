"""What the two training commands share."""

import json
import time
from collections.abc import Sequence

from hmmtag.cli.console import check_paths, note, write_text
from hmmtag.cli.flags import Invocation
from hmmtag.errors import UsageError, counted, warn
from hmmtag.model.parameters import Model
from hmmtag.storage.loading import save_model
from hmmtag.training.corpus import NO_LABEL, Corpus


def check_training_paths(
    invocation: Invocation, reads: Sequence[str | None] = (), writes: Sequence[str | None] = ()
) -> None:
    output = invocation.output or ""
    if output == "-":
        raise UsageError("a model is not written to stdout; give -o the name of a file")
    if output.lower().endswith(".json"):
        warn(f"{output}: a trained model is not JSON; `hmmtag inspect --json` writes that from it")
    check_paths(invocation, reads, writes)


def save_and_summarise(model: Model, corpus: Corpus, began: float, invocation: Invocation, **more: object) -> None:
    assert invocation.output
    save_model(model, invocation.output)
    sizes = {
        "sentence": corpus.sentence_count,
        "token": len(corpus.tokens),
        "word": len(model.words),
        "tag": len(model.tags),
    }
    seconds = time.perf_counter() - began
    if invocation.json:
        counts = {f"{noun}s": size for noun, size in sizes.items()}
        summary = {"model": invocation.output, **counts, **more, "seconds": round(seconds, 3)}
        write_text(None, json.dumps(summary) + "\n")
    else:
        listed = ", ".join(counted(size, noun) for noun, size in sizes.items() if size)
        unlabelled = int((corpus.labels == NO_LABEL).sum())
        gaps = f"; {counted(unlabelled, 'token')} had no tag" if unlabelled else ""
        note(invocation, f"wrote {invocation.output} in {seconds:.1f} s: {listed}{gaps}")
