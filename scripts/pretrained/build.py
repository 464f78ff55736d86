"""Train the bundled models: python -m scripts.pretrained.build DATA LABELS.conllu FOLDER

DATA is laid out as corpora/README.md describes, and LABELS.conllu is what `make labels` writes. Each model is what
`teach --labelled` makes of the mended labels, pruned, and with lemmas from more than the treebank.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hmmtag.annotation.model import Model
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.word_lists.clusters import ClusterList, read_clusters
from hmmtag.hmm.tables import Origin
from hmmtag.lemmas.lemmatizer import LemmaRules
from hmmtag.lemmas.training import LemmaCollector
from hmmtag.storage.loading import save_model
from hmmtag.teaching.lesson import TeachingOptions, Text, teach
from hmmtag.training.options import TrainingOptions
from hmmtag.training.privacy import masked_batches
from scripts.pretrained.homographs import with_homographs
from scripts.pretrained.lemmas import Lexicon, add_lemmas, with_exceptions
from scripts.pretrained.old_forms import mend_old_forms
from scripts.pretrained.pruning import pruned
from scripts.pretrained.sources import (
    TREEBANK,
    in_lower_case,
    is_contact_detail,
    labelled_sentences,
    paragraph_starts,
    treebank_sentences,
    write_conllu,
)

# Each model's --column and --context.
FLAGS = {"en": ("upos", "words"), "en-penn": ("xpos", "words"), "en-large": ("upos", "network")}
# Books are too well edited to teach `paris`, so one labelled sentence in so many is also given in lower case.
LOWER_CASE_STEP = 16


class Sources(NamedTuple):
    treebank: str
    labelled: str
    homographs: str
    clusters: ClusterList
    lexicon: Lexicon


def prepare(data: Path, labels: Path, folder: Path) -> Sources:
    treebank = treebank_sentences(data / TREEBANK)
    labelled = labelled_sentences(labels, treebank)
    listed = read_clusters(str(data / "words/en-clusters.paths.gz"))
    public = {word: cluster for word, cluster in listed.clusters.items() if not is_contact_detail(word)}
    lexicon = Lexicon(data / "words/en-lexicon.tsv.gz", data / "words/en-wordnet.tsv.gz", treebank + labelled, public)
    mend_old_forms(labelled)
    add_lemmas(labelled, treebank, lexicon)
    labelled += in_lower_case(labelled[::LOWER_CASE_STEP])
    return Sources(
        treebank=write_conllu(treebank, folder / "treebank.conllu", paragraph_starts(data / TREEBANK)),
        labelled=write_conllu(labelled, folder / "labelled.conllu"),
        homographs=write_conllu(with_homographs(labelled), folder / "homographs.conllu"),
        clusters=listed._replace(clusters=public),
        lexicon=lexicon,
    )


def build(sources: Sources, column: str, context: str) -> Model:
    reading = ReadOptions(column=column, lemmas=True, morphology=True)
    treebank = read_batches([sources.treebank], reading)
    text = Text(sources.labelled, lambda usual: read_batches([sources.labelled], usual))
    plan = TrainingOptions(clusters=sources.clusters).plan(reading)
    options = TeachingOptions(context=context)
    model, _, report = teach(treebank, sources.treebank, Origin(column=column), text, options, plan, pruned)
    print(report, file=sys.stderr)
    return replace(model, lemmas=learn_lemmas(sources, reading))


def learn_lemmas(sources: Sources, reading: ReadOptions) -> LemmaRules:
    collector = LemmaCollector()
    for batch in masked_batches(read_batches([sources.treebank, sources.labelled, sources.homographs], reading)):
        collector.add(batch)
    rules = collector.learn()
    assert isinstance(rules, LemmaRules)
    return with_exceptions(rules, sources.lexicon.sightings(reading.column))


if __name__ == "__main__":
    data, labels, target = map(Path, sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder:
        prepared = prepare(data, labels, Path(folder))
        for name, flags in FLAGS.items():
            save_model(build(prepared, *flags), str(target / f"{name}.hmm"))
