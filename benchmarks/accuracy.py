"""Accuracy with default flags, and the tokeniser's: `make bench-accuracy`."""

from itertools import accumulate, pairwise

import hmmtag
from benchmarks.common import HMMTAG, SCRATCH, as_tsv, measure, nltk, publish, scratch_file, ud, ud_path, words_of


def splits():
    yield "EWT dev, UPOS", ud("en_ewt", "train"), ud("en_ewt", "dev")
    yield "EWT dev, Penn", ud("en_ewt", "train", "xpos"), ud("en_ewt", "dev", "xpos")
    yield "Treebank sample", nltk("treebank")[:3522], nltk("treebank")[3522:]
    for name, brown in ("Brown, universal", nltk("brown", tagset="universal")), ("Brown, its own tags", nltk("brown")):
        yield name, [sentence for i, sentence in enumerate(brown) if i % 10 != 9], brown[9::10]
    for name, treebank in ("Hungarian", "hu_szeged"), ("Turkish", "tr_imst"), ("Vietnamese", "vi_vtb"):
        yield f"{name} dev", ud(treebank, "train"), ud(treebank, "dev")
    yield "Hungarian dev, `upos+feats`", ud("hu_szeged", "train", "upos+feats"), ud("hu_szeged", "dev", "upos+feats")
    yield "CoNLL-2002 Spanish names", *(nltk(f"conll2002/esp.{split}", column="chunk") for split in ("train", "testb"))
    for name, column in ("words", 1), ("POS tags (`--word-column 2`)", 2):
        parts = (nltk(f"conll2000/{split}.txt", column="chunk", word_column=column) for split in ("train", "test"))
        yield f"CoNLL-2000 chunks from {name}", *parts


def supervised():
    rows = [["Corpus", "Tags", "Accuracy", "Unknown words", "Span F1", "`--textbook`", "Training", "Peak MB"]]
    for name, train, test in splits():
        corpus = scratch_file("train.tsv", as_tsv([["\t".join(pair) for pair in sentence] for sentence in train]))
        usage = measure(HMMTAG, "train-supervised", corpus, "-o", SCRATCH / "model")
        tagger = hmmtag.load(SCRATCH / "model")
        result, textbook = hmmtag.evaluate(tagger, test), hmmtag.train_supervised(train, textbook=True).accuracy(test)
        figures = [
            f"{100 * x:.2f}" if x else "" for x in (result.accuracy, result.unknown_accuracy, result.span_f1, textbook)
        ]
        rows.append([name, len(tagger.tags), *figures, f"{usage.seconds:.1f} s", f"{usage.megabytes:.0f}"])
    publish("accuracy", rows)


def spans(pieces):
    """Where each piece lies in the text with its spaces removed."""
    return list(pairwise(accumulate((len("".join(piece.split())) for piece in pieces), initial=0)))


def f1(found, expected):
    return f"{200 * len(set(found) & set(expected)) / (len(found) + len(expected)):.2f}"


def raw_text():
    english, gold = hmmtag.load("en"), ud("en_ewt", "dev")
    lines = ud_path("en_ewt", "dev").read_text(encoding="utf-8").splitlines()
    texts = [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]
    prose = "".join(
        line.removeprefix("# text = ") + " " if line.startswith("# text = ") else "\n\n"
        for line in lines
        if line.startswith(("# text = ", "# newpar"))
    )
    by_line = [word for text in texts for words in hmmtag.tokenize(text, english) for word in words]
    found = english.tag_sents(hmmtag.tokenize(prose, english))

    def words(sentences):
        return spans(word for sentence in sentences for word, _ in sentence)

    def tags(sentences):
        return list(zip(words(sentences), (tag for sentence in sentences for _, tag in sentence)))

    def recased(change):
        return f"{100 * english.accuracy([[(change(word), tag) for word, tag in sentence] for sentence in gold]):.2f}"

    rows = [
        ["EWT dev with `en`", "%"],
        ["Accuracy on the gold words", recased(str)],
        ["The same in lower case", recased(str.lower)],
        ["The same in capitals", recased(str.upper)],
        ["Word F1, tokenising each `# text` line", f1(spans(by_line), words(gold))],
        ["Word F1, from whole paragraphs", f1(words(found), words(gold))],
        ["Sentence F1, from whole paragraphs", f1(*(spans(map("".join, words_of(side))) for side in (found, gold)))],
        ["Tag F1, from whole paragraphs", f1(tags(found), tags(gold))],
    ]
    publish("raw-text", rows)


if __name__ == "__main__":
    supervised()
    raw_text()
