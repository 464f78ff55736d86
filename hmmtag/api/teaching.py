"""`teach` as a Python function."""

import os
import pathlib
import sys
from collections.abc import Iterable, Mapping, Sequence
from tempfile import TemporaryDirectory

from hmmtag.api.reading import Path, Tagged, name_of, tagged_batches, without_empties
from hmmtag.api.training import clusters_of, lexicons_of
from hmmtag.base.errors import iterate, path_of, refuse_given
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.hmm.tables import Origin
from hmmtag.tagger import Tagger
from hmmtag.teaching import lesson
from hmmtag.text.batch import Batch, in_groups
from hmmtag.text.lists import batch_of


def teach(
    corpus: Tagged,
    *,
    text: "Path | Iterable[Sequence[str]] | None" = None,
    labelled: "Tagged | None" = None,
    teacher: "Path | None" = None,
    context: str = "network",
    clusters: "Path | Mapping[str, str | int] | None" = None,
    lexicon: "Path | Sequence[Path] | None" = None,
    lexicon_columns: str | Sequence[str] | None = None,
    checkpoint: "Path | None" = None,
    seed: int = 0,
    jobs: int | None = None,
    quiet: bool = False,
) -> Tagger:
    """Fine-tune a transformer on the corpus, label the `text` with it, and train a model on both.

    The teacher's work stays in the folder `checkpoint`, from which a later call goes on.
    """
    name = None if teacher is None else path_of(teacher, "the teacher")
    options = lesson.TeachingOptions(name, context, seed, jobs, quiet)
    options.check(text is not None, labelled is not None)
    if labelled is not None:
        refuse_given("with labelled, which needs no teacher", checkpoint=checkpoint)

    def read(reading: ReadOptions) -> Iterable[Batch]:
        if isinstance(given, str | os.PathLike):
            return read_batches([os.fspath(given)], reading)
        if labelled is not None:
            return tagged_batches(labelled)
        sentences = iterate(text or [], "the text is the name of a file, or a list of sentences")
        return map(without_empties, map(batch_of, in_groups(sentences)))

    given = labelled if text is None else text
    with TemporaryDirectory() as temporary:
        folder = pathlib.Path(temporary if checkpoint is None else path_of(checkpoint, "the checkpoint"))
        to_learn = lesson.Text(name_of(given), read, None if text is None else folder)
        batches = tagged_batches(corpus)
        evidence = clusters_of(clusters), lexicons_of(lexicon, lexicon_columns)
        model, _, report = lesson.teach(batches, name_of(corpus), Origin(), to_learn, options, *evidence)
    if not quiet:
        print(report, file=sys.stderr)
    return Tagger(model)
