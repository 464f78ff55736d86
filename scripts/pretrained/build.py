"""Train the bundled models: python -m scripts.pretrained.build DATA LABELS FOLDER

DATA is laid out as corpora/README.md describes, and LABELS is the folder that `make labels` fills.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.word_lists.clusters import read_clusters, tabulate_clusters
from hmmtag.hmm.spelling import Clusters
from hmmtag.hmm.tables import Origin, Settings
from hmmtag.lemmas.rules import LemmaRules
from hmmtag.lemmas.training import LemmaCollector
from hmmtag.storage.loading import save_model
from hmmtag.training.calibration import calibration_on
from hmmtag.training.corpus import Corpus, read_corpus
from hmmtag.training.morphology import JointTagCollector
from hmmtag.training.options import Plan
from hmmtag.training.supervised import train_on
from hmmtag.training.tagger import train
from scripts.pretrained.homographs import with_homographs
from scripts.pretrained.lemmas import Lexicon, add_lemmas, with_exceptions
from scripts.pretrained.old_forms import mend_old_forms
from scripts.pretrained.pruning import pruned
from scripts.pretrained.sources import (
    in_lower_case,
    labelled_sentences,
    paragraph_starts,
    treebank_sentences,
    write_conllu,
)
from scripts.private import CONTACT_DETAILS

# Each model's --column and --context.
FLAGS = {"en": ("upos", "words"), "en-penn": ("xpos", "words"), "en-large": ("upos", "window")}
# People labelled the treebank, so it counts this many times.
TREEBANK_WEIGHT = 3
# Books are too well edited to teach `paris`, so one labelled sentence in so many is also given in lower case.
LOWER_CASE_STEP = 16
# For calibration, every tenth run of so many of the treebank's sentences is held out.
HELD_OUT_RUN = 100


class Sources(NamedTuple):
    treebank: str
    treebank_size: int  # in sentences
    labelled: str
    homographs: str
    clusters: Clusters
    lexicon: Lexicon


def prepare(data: Path, labels: Path, folder: Path) -> Sources:
    treebank_path = data / "ud/en_ewt-ud-train.conllu.gz"
    treebank = treebank_sentences(treebank_path)
    labelled = labelled_sentences(labels, treebank)
    listed = read_clusters(str(data / "words/en-clusters.paths.gz"))
    public = {word: cluster for word, cluster in listed.clusters.items() if not CONTACT_DETAILS.search(word)}
    lexicon = Lexicon(data / "words/en-lexicon.tsv.gz", data / "words/en-wordnet.tsv.gz", treebank + labelled, public)
    mend_old_forms(labelled)
    add_lemmas(labelled, treebank, lexicon)
    labelled += in_lower_case(labelled[::LOWER_CASE_STEP])
    return Sources(
        treebank=write_conllu(treebank, folder / "treebank.conllu", paragraph_starts(treebank_path)),
        treebank_size=len(treebank),
        labelled=write_conllu(labelled, folder / "labelled.conllu"),
        homographs=write_conllu(with_homographs(labelled), folder / "homographs.conllu"),
        clusters=tabulate_clusters(listed._replace(clusters=public)),
        lexicon=lexicon,
    )


def build(sources: Sources, column: str, context: str) -> Model:
    options = ReadOptions(column=column, lemmas=True, morphology=True)
    treebank = list(read_batches([sources.treebank], options))
    labelled = list(read_batches([sources.labelled], options))
    weighted = treebank * TREEBANK_WEIGHT + labelled
    corpus = read_corpus(weighted, sources.treebank)
    settings, origin = Settings(context=context), Origin(column=column)
    model = train(corpus, settings, origin, clusters=sources.clusters)

    joint_tags = JointTagCollector()
    for batch in weighted:
        joint_tags.add(batch)
    # Only the treebank records how its text was written.
    tokenizing, _ = train_on(treebank, sources.treebank, Plan(), origin)
    model = replace(
        model,
        morphology=joint_tags.learn(corpus, model, None, seed=0),
        lemmas=learn_lemmas(sources, column),
        conventions=tokenizing.conventions,
        tokenizer=tokenizing.tokenizer,
        calibration=_calibration(corpus, sources.treebank_size, model),
    )
    return pruned(model)


def learn_lemmas(sources: Sources, column: str) -> LemmaRules:
    options = ReadOptions(column=column, lemmas=True, morphology=True)
    collector = LemmaCollector()
    for batch in read_batches([sources.treebank, sources.labelled, sources.homographs], options):
        collector.add(batch)
    rules = collector.learn()
    assert isinstance(rules, LemmaRules)
    return with_exceptions(rules, sources.lexicon.sightings(column))


def _calibration(corpus: Corpus, treebank_size: int, model: Model) -> tuple[float, ...]:
    """From sentences of the treebank, with all their copies held out. The teacher's labels are too easy to predict."""
    sentences = np.arange(corpus.sentence_count, dtype=np.int64)
    is_treebank = sentences < TREEBANK_WEIGHT * treebank_size
    is_held_out = is_treebank & (sentences % treebank_size // HELD_OUT_RUN % 10 == 0)
    rest = train(corpus.take(sentences[~is_held_out]), model.settings, model.origin, clusters=model.clusters)
    return calibration_on(pruned(rest), corpus.take(sentences[is_held_out & (sentences < treebank_size)]))


if __name__ == "__main__":
    data, labels, target = map(Path, sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder:
        prepared = prepare(data, labels, Path(folder))
        for name, flags in FLAGS.items():
            save_model(build(prepared, *flags), str(target / f"{name}.hmm"))
