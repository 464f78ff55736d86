"""Label English text with the teacher: python -m scripts.pretrained.label DATA LABELS.conllu

This is the first half of `teach`. It stands alone so that the labels can be mended, and can serve three models.
A run that is stopped goes on from the work that it left in LABELS.teaching.
"""

import shutil
import sys
from pathlib import Path

import transformers

import hmmtag
from hmmtag.base.arrays import cut_at
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.storage.loading import load_model
from hmmtag.teaching.labelling import Labeller, Treebank, clear
from hmmtag.teaching.progress import Progress
from hmmtag.text.batch import Batch
from hmmtag.text.tagsets import JointTag
from hmmtag.training.corpus import read_corpus
from scripts.pretrained.sources import TREEBANK
from scripts.pretrained.texts import Sentence, training_sentences

# The lower half of its layers tags nearly as well as all of them, in half the time.
ENCODER, LAYERS = "FacebookAI/roberta-base", 6


def save_lower_layers(folder: Path) -> None:
    transformers.AutoModel.from_pretrained(ENCODER, num_hidden_layers=LAYERS).save_pretrained(folder)
    transformers.AutoTokenizer.from_pretrained(ENCODER, add_prefix_space=True).save_pretrained(folder)


def label(treebank_path: str, text: list[Sentence], target: Path, teacher: str) -> None:
    treebank = Treebank(read_batches([treebank_path], ReadOptions(morphology=True)), treebank_path, load_model("en"))
    folder = target.with_suffix(".teaching")
    corpus = read_corpus([Batch.of([words for _, words in text])], "the text")
    labeller = Labeller(treebank.rest, teacher, 0, folder, Progress())
    tested = labeller.label(treebank.held_out.corpus, "testing the teacher")
    print(f"the teacher tags {treebank.accuracy_of(tested.corpus.labels):.2%} of held-out words right", file=sys.stderr)
    _, joint = labeller.label(corpus, "labelling the text")
    columns = ["\t".join(JointTag.parse(tag)) for tag in joint.tags]
    with target.open("w", encoding="utf-8") as stream:
        for (source, words), labels in zip(text, cut_at(joint.labels.tolist(), joint.bounds)):
            stream.write(f"# source = {source}\n")
            for number, (word, tag) in enumerate(zip(words, labels), 1):
                stream.write(f"{number}\t{word}\t_\t{columns[tag]}\t_\t_\t_\t_\n")
            stream.write("\n")
    clear(folder)


if __name__ == "__main__":
    data, labels = map(Path, sys.argv[1:])
    encoder = labels.with_suffix(".encoder")
    save_lower_layers(encoder)
    label(str(data / TREEBANK), list(training_sentences(hmmtag.load("en"))), labels, str(encoder))
    shutil.rmtree(encoder)
