"""Label text with the teacher: python -m scripts.teacher.label TEACHER.pt TEXT.txt FOLDER

TEXT.txt is as `texts` writes it. FOLDER gets numbered CoNLL-U files, whose MISC column has the probability of the UPOS.
A run that is stopped goes on from the first file that is missing.
"""

import sys
from pathlib import Path

import torch

from scripts.teacher.batches import by_length
from scripts.teacher.network import HAS_BFLOAT16, Teacher

SENTENCES_PER_FILE = 2000
BATCH_PIECES = 1024


def load_teacher(path: Path) -> Teacher:
    saved = torch.load(path)
    teacher = Teacher(saved["labels"])
    teacher.load_state_dict(saved["weights"])
    # Weights of 8 bits would be twice as fast elsewhere, but they take many names for common nouns.
    if HAS_BFLOAT16:
        teacher.encoder.to(torch.bfloat16)
    return teacher.eval()


@torch.inference_mode()
def conllu_rows(teacher: Teacher, sentences: list[list[str]]) -> list[list[str]]:
    """[sentence, word]: its line of CoNLL-U."""
    pieces = [teacher.split(words) for words in sentences]
    rows: list[list[str]] = [[] for _ in sentences]
    for batch in by_length([len(sentence.ids) for sentence in pieces], BATCH_PIECES):
        tags, labels = teacher([pieces[index] for index in batch])
        # Both heads have a say in the label, so that its three columns always agree.
        best = (labels + tags[:, teacher.tag_of_label]).argmax(1)
        probabilities = tags.gather(1, teacher.tag_of_label[best, None]).exp().flatten()
        words = [(index, word) for index in batch for word in sentences[index]]
        for (index, word), label, probability in zip(words, best.tolist(), probabilities.tolist()):
            cells = [str(len(rows[index]) + 1), word, "_", *teacher.labels[label], "_", "_", "_"]
            rows[index].append("\t".join([*cells, f"Confidence={probability:.2f}\n"]))
    return rows


def label(teacher: Teacher, text: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lines = [line.split("\t") for line in text.read_text(encoding="utf-8").splitlines()]
    for number, first in enumerate(range(0, len(lines), SENTENCES_PER_FILE)):
        target = folder / f"{number:04}.conllu"
        if target.exists():
            continue
        sources, sentences = zip(*lines[first : first + SENTENCES_PER_FILE])
        rows = conllu_rows(teacher, [sentence.split(" ") for sentence in sentences])
        blocks = [f"# source = {source}\n{''.join(words)}\n" for source, words in zip(sources, rows)]
        partial = target.with_suffix(".partial")
        partial.write_text("".join(blocks), encoding="utf-8")
        partial.replace(target)
        print(f"{first + len(sentences):,} of {len(lines):,} sentences", file=sys.stderr)


if __name__ == "__main__":
    weights, text, folder = map(Path, sys.argv[1:])
    label(load_teacher(weights), text, folder)
