"""The teacher: a pretrained transformer, fine-tuned to label words. It needs torch and transformers."""

import math
import random
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import torch
import transformers

from hmmtag.base.arrays import Ints
from hmmtag.base.errors import HmmtagError
from hmmtag.base.files import replacing
from hmmtag.hmm.candidates import Constraints
from hmmtag.teaching.neural import has_bfloat16, parts_of_tags, share_of_rate
from hmmtag.teaching.progress import Progress

Words = Sequence[str]

TRAINING_BATCH, LABELLING_BATCH = 512, 2048  # in pieces
ENCODER_RATE, HEAD_RATE = 1e-4, 1e-3
# A small corpus is passed over more often, until there have been enough steps.
LEAST_STEPS, LEAST_PASSES, MOST_PASSES = 330, 2, 20
SECONDS_PER_CHECKPOINT = 120
# A longer word, such as an address, loses its middle, and a longer sentence is read in stretches.
MOST_PIECES_OF_A_WORD, MOST_PIECES = 8, 256


class Stretch(NamedTuple):
    """Some running words as the encoder reads them."""

    pieces: list[int]
    ends: list[tuple[int, int]]  # [word]: the places of its first and last piece
    first_word: int  # counted through all sentences


class Teacher(torch.nn.Module):
    """It reads each word's first and last piece."""

    def __init__(self, name: str, tags: Sequence[str], seed: int = 0) -> None:
        super().__init__()
        torch.manual_seed(seed)
        self.seed = int(seed)
        self.device = torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")
        self.tokenizer, self.encoder = _pretrained(name)
        self.encoder.get_input_embeddings().requires_grad_(False)
        self.parts = parts_of_tags(tags).to(self.device)
        self.head = torch.nn.Linear(2 * self.encoder.config.hidden_size, self.parts.shape[1])
        # Dropout stays off in training too, since it is slow on a CPU.
        self.to(self.device).eval()

    def forward(self, batch: Sequence[Stretch]) -> torch.Tensor:
        """[word, tag]: scores."""
        rows = [torch.tensor(stretch.pieces) for stretch in batch]
        padded = torch.nn.utils.rnn.pad_sequence(rows, batch_first=True, padding_value=-1).to(self.device)
        pieces = padded.where(padded >= 0, self.tokenizer.pad_token_id or 0)
        with torch.autocast(self.device.type, torch.bfloat16, enabled=has_bfloat16(self.device)):
            states = self.encoder(input_ids=pieces, attention_mask=padded >= 0).last_hidden_state
        width = padded.shape[1]
        places = [row * width + place for row, stretch in enumerate(batch) for ends in stretch.ends for place in ends]
        words = states.flatten(0, 1)[places].float().view(-1, self.head.in_features)
        return self.head(words) @ self.parts.T

    def fine_tune(self, sentences: Sequence[Words], gold: Constraints, checkpoint: Path, progress: Progress) -> None:
        """`gold` has the tags that each word may have. It goes on from `checkpoint`, and leaves its weights there."""
        stretches, shuffler = self._stretches(sentences), random.Random(self.seed)
        wanted_passes = math.ceil(LEAST_STEPS / len(_batches(stretches, TRAINING_BATCH)))
        passes = min(max(wanted_passes, LEAST_PASSES), MOST_PASSES)
        batches = [batch for _ in range(passes) for batch in _batches(stretches, TRAINING_BATCH, shuffler)]

        tuned = {name: weights for name, weights in self.named_parameters() if weights.requires_grad}
        body = [weights for weights in self.encoder.parameters() if weights.requires_grad]
        groups = [{"params": body}, {"params": list(self.head.parameters())}]
        optimizer = torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)
        first_step = 0
        if checkpoint.exists():
            saved = torch.load(checkpoint, map_location=self.device, weights_only=True)
            self.load_state_dict(saved["weights"], strict=False)
            first_step = saved["step"]
            if first_step == len(batches):
                return
            optimizer.load_state_dict(saved["optimizer"])

        saved_at = time.monotonic()
        for step in progress(range(first_step, len(batches)), "fine-tuning the teacher"):
            for group, rate in zip(optimizer.param_groups, (ENCODER_RATE, HEAD_RATE)):
                group["lr"] = rate * share_of_rate(step, len(batches))
            allowed = torch.from_numpy(gold.allowed[gold.of_word[_words_of(batches[step])]]).to(self.device)
            log_chances = self(batches[step]).log_softmax(1).where(allowed, -math.inf).logsumexp(1)
            # Summed, so that a word counts the same in a batch that has few.
            (-log_chances.sum() / TRAINING_BATCH).backward()
            torch.nn.utils.clip_grad_norm_(tuned.values(), 1.0)
            optimizer.step()
            optimizer.zero_grad()
            if time.monotonic() >= saved_at + SECONDS_PER_CHECKPOINT:
                _save({"weights": tuned, "step": step + 1, "optimizer": optimizer.state_dict()}, checkpoint)
                saved_at = time.monotonic()
        _save({"weights": tuned, "step": len(batches)}, checkpoint)

    @torch.inference_mode()
    def label(self, sentences: Sequence[Words]) -> Ints:
        """The number of each word's tag."""
        if has_bfloat16(self.device):
            self.encoder.to(torch.bfloat16)
        labels = torch.zeros(sum(map(len, sentences)), dtype=torch.int64)
        for batch in _batches(self._stretches(sentences), LABELLING_BATCH):
            labels[_words_of(batch)] = self(batch).argmax(1).cpu()
        return labels.numpy()

    def _stretches(self, sentences: Sequence[Words]) -> list[Stretch]:
        pieces_of = self._pieces_of({word for words in sentences for word in words})
        marks = self.tokenizer("")["input_ids"]
        opening, closing = marks[:1], marks[1:]
        # RoBERTa keeps two of its positions for padding.
        most_pieces = min(MOST_PIECES, getattr(self.encoder.config, "max_position_embeddings", math.inf) - 2)
        stretches: list[Stretch] = []
        word_count = 0
        for words in sentences:
            for position, word in enumerate(words):
                if not position or len(stretches[-1].pieces) + len(pieces_of[word]) + len(closing) > most_pieces:
                    stretches.append(Stretch(list(opening), [], word_count))
                pieces, ends, _ = stretches[-1]
                ends.append((len(pieces), len(pieces) + len(pieces_of[word]) - 1))
                pieces += pieces_of[word]
                word_count += 1
        return [stretch._replace(pieces=stretch.pieces + closing) for stretch in stretches]

    def _pieces_of(self, words: set[str]) -> dict[str, list[int]]:
        encoded = self.tokenizer(list(words), add_special_tokens=False)
        half = MOST_PIECES_OF_A_WORD // 2
        return {
            word: pieces[:half] + pieces[half:][-half:] or [self.tokenizer.unk_token_id or 0]
            for word, pieces in zip(words, encoded["input_ids"])
        }


def _batches(stretches: list[Stretch], size: int, shuffler: random.Random | None = None) -> list[list[Stretch]]:
    """Stretches of like length, so that little is spent on padding. A batch has at most `size` pieces with it."""
    shuffled = shuffler.sample(stretches, len(stretches)) if shuffler else stretches
    batches: list[list[Stretch]] = []
    for stretch in sorted(shuffled, key=lambda stretch: len(stretch.pieces)):
        if not batches or (len(batches[-1]) + 1) * len(stretch.pieces) > size:
            batches.append([])
        batches[-1].append(stretch)
    return shuffler.sample(batches, len(batches)) if shuffler else batches


def _words_of(batch: Sequence[Stretch]) -> list[int]:
    return [stretch.first_word + position for stretch in batch for position in range(len(stretch.ends))]


def _pretrained(name: str) -> tuple[Any, Any]:
    """Its tokeniser and its encoder. No code of the model's own is run."""
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        encoder = transformers.AutoModel.from_pretrained(name, trust_remote_code=False).float()
        tokenizer = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False, add_prefix_space=True)
    except (OSError, ValueError) as error:
        advice = "give --teacher the name of an encoder on huggingface.co, or a folder that holds one"
        reason = str(error).strip().partition("\n")[0]
        raise HmmtagError(f"{name}: cannot load this teacher ({reason}); {advice}") from None
    if encoder.config.is_encoder_decoder:
        raise HmmtagError(f"{name}: this model has a decoder; give --teacher an encoder, such as BERT or RoBERTa")
    return tokenizer, encoder


def _save(contents: dict[str, Any], path: Path) -> None:
    with replacing(str(path)) as stream:
        torch.save(contents, stream)
