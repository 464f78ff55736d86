"""`check` as a Python function."""

from collections.abc import Mapping
from typing import Any

from hmmtag.api.arguments import Path, Tagged, TagsByWord, dictionary_of, model_of, name_of, tagged_batches
from hmmtag.api.train_supervised import clusters_of
from hmmtag.errors import ArgumentTypeError
from hmmtag.evaluation.findings import Findings
from hmmtag.tagger import Tagger
from hmmtag.tasks import check as task
from hmmtag.training.options import TrainingOptions


def check(
    corpus: Tagged,
    *,
    folds: int = 10,
    n: int = 20,
    curve: bool = False,
    init: "Tagger | Path | None" = None,
    dictionary: "Path | TagsByWord | None" = None,
    clusters: "Path | Mapping[str, str | int] | None" = None,
    jobs: int | None = None,
    **training: Any,
) -> Findings:
    """Cross-validate a corpus, and find its `n` most doubtful labels. `training` are keywords of `train_supervised`."""
    for name in sorted(training.keys() - set(TrainingOptions._fields)):
        raise ArgumentTypeError(f"check() has no keyword {name!r}")
    plan = TrainingOptions(**training).plan(dictionary is not None, clusters is not None, model_of(init))
    options = task.CheckOptions(folds=folds, n=n, curve=curve, jobs=jobs)
    options.check(plan)
    batches = tagged_batches(corpus, plan.initial)
    return task.check(batches, name_of(corpus), options, plan, dictionary_of(dictionary), clusters_of(clusters))
