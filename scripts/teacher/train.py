"""Fine-tune the teacher: python -m scripts.teacher.train TREEBANK TEACHER.pt

A run that is stopped goes on from its last checkpoint, which lies beside TEACHER.pt.
"""

import random
import sys
from pathlib import Path

import torch
from torch.nn.functional import nll_loss

from scripts.teacher.batches import by_length
from scripts.teacher.network import Teacher
from scripts.teacher.treebank import read_treebank

SEED = 0
PASSES = 2
BATCH_PIECES = 640
ENCODER_RATE = 8e-5
HEAD_RATE = 2e-3
WARM_UP_SHARE = 0.05
WHOLE_LABEL_WEIGHT = 0.5
STEPS_PER_CHECKPOINT = 100


def save(contents: dict, path: Path) -> None:
    partial = path.with_suffix(".partial")
    torch.save(contents, partial)
    partial.replace(path)


def train(treebank: Path, target: Path) -> None:
    torch.manual_seed(SEED)
    sentences = read_treebank(treebank)
    teacher = Teacher(sorted({label for sentence in sentences for _, label in sentence}))
    numbers = {label: number for number, label in enumerate(teacher.labels)}
    pieces = [teacher.split([word for word, _ in sentence]) for sentence in sentences]
    lengths = [len(sentence.ids) for sentence in pieces]
    shuffler = random.Random(SEED)
    batches = [batch for _ in range(PASSES) for batch in by_length(lengths, BATCH_PIECES, shuffler)]

    groups = [
        {"params": [weights for weights in teacher.encoder.parameters() if weights.requires_grad], "lr": ENCODER_RATE},
        {"params": teacher.heads.parameters(), "lr": HEAD_RATE},
    ]
    optimizer = torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)
    warm_up = WARM_UP_SHARE * len(batches)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda step: min((step + 1) / warm_up, 1 - step / len(batches))
    )
    resumable = {"weights": teacher, "optimizer": optimizer, "schedule": schedule}
    checkpoint = target.with_suffix(".checkpoint")
    if checkpoint.exists():
        for name, state in torch.load(checkpoint).items():
            resumable[name].load_state_dict(state)

    for step in range(schedule.last_epoch, len(batches)):
        gold = torch.tensor([numbers[label] for index in batches[step] for _, label in sentences[index]])
        tags, labels = teacher([pieces[index] for index in batches[step]])
        loss = nll_loss(tags, teacher.tag_of_label[gold]) + WHOLE_LABEL_WEIGHT * nll_loss(labels, gold)
        # A batch of short sentences has fewer words, each of which should count no more than any other.
        (loss * len(gold) / BATCH_PIECES).backward()
        torch.nn.utils.clip_grad_norm_(teacher.parameters(), 1.0, foreach=True)
        optimizer.step()
        optimizer.zero_grad()
        schedule.step()
        if step % 10 == 0:
            print(f"step {step + 1} of {len(batches)}: loss {loss.item():.3f}", file=sys.stderr)
        if (step + 1) % STEPS_PER_CHECKPOINT == 0:
            save({name: part.state_dict() for name, part in resumable.items()}, checkpoint)

    save({"labels": teacher.labels, "weights": teacher.state_dict()}, target)
    checkpoint.unlink(missing_ok=True)


if __name__ == "__main__":
    train(*map(Path, sys.argv[1:]))
