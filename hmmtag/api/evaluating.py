"""`evaluate` as a Python function."""

from hmmtag.api.reading import Tagged, name_of, require_tagger, tagged_batches
from hmmtag.evaluation.evaluate import EvaluateOptions, Gold, on_gold_words
from hmmtag.evaluation.metrics import Evaluation
from hmmtag.formats.options import ReadOptions
from hmmtag.tagger import Tagger


def evaluate(tagger: Tagger, gold: Tagged, *, seed: int = 0, jobs: int | None = None) -> Evaluation:
    """Compare a tagger with tagged sentences, or with the file that holds them."""
    require_tagger(tagger)
    options = EvaluateOptions(seed=seed, jobs=jobs)
    options.check()
    batches = Gold(tagged_batches(gold, tagger._model), name_of(gold), ReadOptions())
    return on_gold_words(batches, tagger._annotator, options)[0]
