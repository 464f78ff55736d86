"""RoBERTa, with two linear heads that read each word's first piece."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from transformers import AutoModel, AutoTokenizer

from scripts.teacher.treebank import Label

ENCODER = "FacebookAI/roberta-base"
LAYERS = 12
FROZEN_LAYERS = 2
# Keeps a long address from filling the encoder's 512 positions.
MOST_PIECES_OF_A_WORD = 6
# The treebank has few curly quotes, and each is several pieces.
PLAIN_QUOTES = str.maketrans("‘’“”", "''\"\"")
# bfloat16 doubles the speed where the processor has it, and is very slow where it has not.
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


class Pieces(NamedTuple):
    """A sentence as the encoder reads it, and where each word starts in that."""

    ids: list[int]
    starts: list[int]


class Teacher(torch.nn.Module):
    def __init__(self, labels: Sequence[Label]) -> None:
        super().__init__()
        self.labels = list(labels)
        self.tags = sorted({upos for upos, _, _ in labels})
        self.tag_of_label = torch.tensor([self.tags.index(upos) for upos, _, _ in labels])
        self.tokenizer = AutoTokenizer.from_pretrained(ENCODER)
        self.pieces_of_word: dict[str, list[int]] = {}
        self.encoder = AutoModel.from_pretrained(
            ENCODER,
            num_hidden_layers=LAYERS,
            add_pooling_layer=False,
            hidden_dropout_prob=0.0,
            attention_probs_dropout_prob=0.0,
        )
        self.encoder.embeddings.requires_grad_(False)
        self.encoder.encoder.layer[:FROZEN_LAYERS].requires_grad_(False)
        width = self.encoder.config.hidden_size
        self.heads = torch.nn.ModuleList([torch.nn.Linear(width, len(self.tags)), torch.nn.Linear(width, len(labels))])

    def split(self, words: Sequence[str]) -> Pieces:
        ids, starts = [self.tokenizer.bos_token_id], []
        for word in words:
            if word not in self.pieces_of_word:
                pieces = self.tokenizer.encode(" " + word.translate(PLAIN_QUOTES), add_special_tokens=False)
                self.pieces_of_word[word] = pieces[:MOST_PIECES_OF_A_WORD]
            starts.append(len(ids))
            ids += self.pieces_of_word[word]
        return Pieces([*ids, self.tokenizer.eos_token_id], starts)

    def forward(self, batch: Sequence[Pieces]) -> tuple[torch.Tensor, torch.Tensor]:
        """The log probabilities of each word's UPOS, and of its whole label."""
        padding = self.tokenizer.pad_token_id
        longest = max(len(sentence.ids) for sentence in batch)
        ids = torch.tensor([sentence.ids + [padding] * (longest - len(sentence.ids)) for sentence in batch])
        with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16):
            states = self.encoder(input_ids=ids, attention_mask=ids != padding).last_hidden_state.float()
        starts = [row * longest + start for row, sentence in enumerate(batch) for start in sentence.starts]
        words = states.flatten(0, 1)[starts]
        tags, labels = (head(words).log_softmax(-1) for head in self.heads)
        return tags, labels
