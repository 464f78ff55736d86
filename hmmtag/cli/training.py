"""What the two training commands share."""

import json
import time

from hmmtag.cli.console import check_paths_of, note, write_text
from hmmtag.cli.flags import Flags, invocation_of
from hmmtag.errors import UsageError, counted, warn
from hmmtag.model.parameters import Model
from hmmtag.storage.loading import save_model
from hmmtag.training.corpus import Corpus


def check_training_paths(flags: Flags) -> None:
    if flags["output"] == "-":
        raise UsageError("a model is not written to stdout; give -o the name of a file")
    if flags["output"].lower().endswith(".json"):
        warn(f"{flags['output']}: a trained model is not JSON; `hmmtag inspect --json` writes that from it")
    check_paths_of(flags)


def save_and_summarise(model: Model, corpus: Corpus, began: float, flags: Flags, **more: object) -> None:
    save_model(model, flags["output"])
    sizes = {
        "sentence": corpus.sentence_count,
        "token": len(corpus.tokens),
        "word": len(model.words),
        "tag": len(model.tags),
    }
    seconds = time.perf_counter() - began
    if flags["json"]:
        counts = {f"{noun}s": size for noun, size in sizes.items()}
        summary = {"model": flags["output"], **counts, **more, "seconds": round(seconds, 3)}
        write_text(None, json.dumps(summary) + "\n")
    else:
        listed = ", ".join(counted(size, noun) for noun, size in sizes.items() if size)
        note(invocation_of(flags), f"wrote {flags['output']} in {seconds:.1f} s: {listed}")
