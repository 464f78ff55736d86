"""The accuracy of lemmas on each treebank, over all words and over new ones: `make bench-lemmas`."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import hmmtag
from benchmarks.common import TREEBANKS, evaluated, percent, publish, trained, ud_path
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.lemmas.lemmatizer import lower_case
from hmmtag.lemmas.training import SLIP_FEATURES

# Thai-TUD has no lemmas, and these other two languages do not inflect.
LEFT_OUT = ("Chinese-GSD", "Thai-TUD", "Vietnamese-VTB")


class Row(NamedTuple):
    word: str
    tag: str
    lemma: str
    feats: str


def rows_of(path: Path) -> list[Row]:
    rows: list[Row] = []
    for batch in read_batches([str(path)], ReadOptions(lemmas=True, morphology=True)):
        rows += map(Row, *(column.tolist() for column in (batch.words, batch.tags, batch.lemmas, batch.feats)))
    return rows


def look_up_accuracy(train: list[Row], test: list[Row]) -> float:
    """A known word gets its commonest lemma, and any other is its own."""
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for row in train:
        counts[row.word][row.lemma] += 1
    commonest = {word: lemmas.most_common(1)[0][0] for word, lemmas in counts.items()}
    return sum(row.lemma in ("_", commonest.get(row.word, row.word)) for row in test) / len(test)


def on_new_words(model: Path | str, train: list[Row], test: list[Row]) -> tuple[float, float]:
    """Of the distinct words that `train` lacks, given their UPOS: the share right, and that of own lemmas spoilt."""
    known = {row.word.lower() for row in train}
    usable = (row for row in test if row.lemma != "_" and not any(slip in row.feats for slip in SLIP_FEATURES))
    new = sorted({row._replace(feats="") for row in usable if row.word.lower() not in known})
    found = hmmtag.load(model).annotate([[row.word] for row in new], tags=[[row.tag] for row in new])
    is_right = [lower_case(word.lemma) == lower_case(row.lemma) for [word], row in zip(found, new)]
    of_own = [right for right, row in zip(is_right, new) if lower_case(row.word) == lower_case(row.lemma)]
    return sum(is_right) / len(new), 1 - sum(of_own) / len(of_own)


def figures(model: Path | str, train: Path, test: Path) -> list[str]:
    train_rows, test_rows = rows_of(train), rows_of(test)
    over_all = look_up_accuracy(train_rows, test_rows), evaluated(model, test)["lemma_accuracy"]
    return [percent(share) for share in (*over_all, *on_new_words(model, train_rows, test_rows))]


if __name__ == "__main__":
    table: list[list[object]] = [["Trained on", "Look-up alone", "All words", "New words right", "Spoilt"]]
    for name, (treebank, *splits) in TREEBANKS.items():
        if name not in LEFT_OUT:
            paths = [ud_path(treebank, split) for split in splits]
            table.append([name, *figures(trained(f"{treebank}.hmm", paths[0]), *paths)])
    table.append(["The bundled `en`", *figures("en", ud_path("en_ewt", "train"), ud_path("en_ewt", "dev"))])
    publish("lemma-accuracy", table)
