"""`hmmtag.align`"""

import os

from hmmtag.alignment.bitext import Side, read_bitexts
from hmmtag.alignment.tables import aligned
from hmmtag.alignment.training import AlignOptions, aligner_for
from hmmtag.api.reading import Path
from hmmtag.base.files import check_output
from hmmtag.training.loop import Runtime


def align(
    source: Side,
    target: "Side | None" = None,
    *,
    method: str | None = None,
    reverse: bool = False,
    threshold: float | None = None,
    prefix: int | None = None,
    iterations: int | None = None,
    save: "Path | None" = None,
    model: "Path | None" = None,
    scheduler: str | None = None,
    jobs: int | None = None,
) -> list[list[tuple[int, int]]]:
    """For each sentence pair, its links: (place in the source, place in the target), counted from 0.

    Each side is a list of tokenised sentences, or a file with one on each line. Without `target`, `source` is a file
    of `source ||| target` lines. `save` keeps the aligner in a file, and `model` uses such a file without training.
    """
    save_path, model_path = (None if path is None else os.fspath(path) for path in (save, model))
    options = AlignOptions(method, bool(reverse), threshold, prefix, iterations, scheduler, save_path, model_path)
    options.check()
    sides = [source] if target is None else [source, target]
    if save_path is not None:
        check_output(save_path, [os.fspath(side) for side in sides if isinstance(side, str | os.PathLike)])
    aligner, bitexts = aligner_for(read_bitexts(sides), options, Runtime(jobs, scheduler))
    return [pair for _, links in aligned(aligner, bitexts, jobs) for pair in links.tolist()]
