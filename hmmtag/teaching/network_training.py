"""Training the network of hmm/network.py in torch, and rounding it to whole numbers."""

import numpy as np
import torch
from scipy.sparse import csr_array
from torch.nn import functional

from hmmtag.base.arrays import Bools, Hashes, Ints, SparseArray, chosen_rows, offsets_of
from hmmtag.hmm import _network
from hmmtag.hmm.network import (
    LARGEST_ACTIVATION,
    REACH,
    SCALE,
    JointHead,
    Layer,
    NetworkWeights,
    features_of,
    settling_keys,
)
from hmmtag.hmm.tables import Hmm
from hmmtag.teaching.neural import has_bfloat16, parts_of_tags, share_of_rate
from hmmtag.teaching.progress import Progress
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import category_of
from hmmtag.training.corpus import NO_LABEL, Corpus, numbers_in

DIMENSIONS, FIRST_WIDTH, SECOND_WIDTH = 64, 160, 96
# A feature is kept if it is seen so often, and an affix if so many words have it.
LEAST_COUNT, LEAST_WORDS_OF_AFFIX = 3, 5
# A word must be this common for its letter case to have an embedding of its own.
LEAST_CASED_COUNT = 20
# Less text is passed over more often, and in smaller batches.
TOKENS_TO_READ, LEAST_PASSES, MOST_PASSES = 36_000_000, 2, 12
BATCHES_PER_PASS, SMALLEST_BATCH, LARGEST_BATCH = 300, 128, 4096
RATE, WEIGHT_DECAY = 8e-3, 0.15
JOINT_WEIGHT = 0.5
FEATURE_DROPOUT, UNIT_DROPOUT = 0.16, 0.09
# A word seen n times is read as an unknown one with the chance RARITY / (RARITY + n).
RARITY = 6
# A joint tag is settled if it has this share of the count of its word and UPOS, with part of a sighting in doubt.
SETTLED_SHARE, COMMON_COUNT = 0.98, 10
_OWN_FEATURES, _AFFIXES = slice(0, 2), slice(4, 13)
_LARGEST_WEIGHT = 127


def train_network(
    corpus: Corpus, joint: Corpus | None, is_gold: Bools, model: Hmm, seed: int, progress: Progress
) -> tuple[NetworkWeights, JointHead | None]:
    """`joint` is the corpus with joint tags, and `model` is its HMM. `is_gold` marks the sentences of the treebank."""
    torch.manual_seed(seed)
    generator = np.random.default_rng(seed)
    features = features_of(Strings.of(corpus.words), model.clusters, model.external_lexicon)
    kept, rows, dropouts = _kept_features(features, corpus)
    network = _TrainedNetwork(len(kept), corpus.tags, joint.tags if joint else corpus.tags[:1])
    optimizer = torch.optim.AdamW(network.parameters(), betas=(0.9, 0.98), weight_decay=WEIGHT_DECAY, fused=True)
    batches = _batches(corpus, is_gold, generator)
    for step in progress(range(len(batches)), "training the network"):
        tokens, bounds = batches[step]
        words = corpus.tokens[tokens]
        draws = generator.random((len(words), rows.shape[1]), np.float32)
        # The features that tell the word itself are dropped together.
        draws[:, _OWN_FEATURES] = draws[:, :1]
        is_present = (rows[words] >= 0) & (draws >= dropouts[words])
        # [token, feature]. Products with this are quicker than the backward pass of torch's EmbeddingBag.
        cells = np.ones(is_present.sum(), np.float32), rows[words][is_present], offsets_of(is_present.sum(1))
        bags = csr_array(cells, shape=(len(words), len(kept)))
        sums = torch.from_numpy(bags @ network.embeddings.detach().numpy()).requires_grad_()
        with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16(torch.device("cpu"))):
            hidden = network.hidden(sums, bounds)
            loss = network.loss(hidden, corpus.labels[tokens], joint.labels[tokens] if joint else None)
        loss.backward()
        network.embeddings.grad = torch.from_numpy(bags.T @ sums.grad.numpy())
        optimizer.param_groups[0]["lr"] = RATE * share_of_rate(step, len(batches))
        optimizer.step()
        optimizer.zero_grad()

    weights, joint_head = network.rounded(kept)
    return weights, joint and JointHead(joint.tags, joint_head, *_settled(features, corpus, joint))


def _kept_features(features: Hashes, corpus: Corpus) -> tuple[Hashes, Ints, np.ndarray]:
    """The features that get an embedding; and for each [word, feature] its row or -1, and its chance of dropout."""
    distinct, numbers = np.unique(features, return_inverse=True)
    numbers = numbers.reshape(features.shape)
    counts = np.bincount(numbers.ravel(), corpus.frequencies().repeat(features.shape[1]))[numbers]
    is_kept = counts >= LEAST_COUNT
    is_kept[:, 1] &= counts[:, 1] >= LEAST_CASED_COUNT
    is_kept[:, _AFFIXES] &= np.bincount(numbers.ravel())[numbers[:, _AFFIXES]] >= LEAST_WORDS_OF_AFFIX
    kept = np.unique(numbers[is_kept])
    dropouts = np.full(features.shape, FEATURE_DROPOUT, np.float32)
    dropouts[:, _OWN_FEATURES] = np.maximum(FEATURE_DROPOUT, RARITY / (RARITY + counts[:, :1]))
    return distinct[kept], np.where(is_kept, kept.searchsorted(numbers), -1), dropouts


def _batches(corpus: Corpus, is_gold: Bools, generator: np.random.Generator) -> list[tuple[Ints, Ints]]:
    """The tokens of each step, and their sentences' bounds. The last steps are mostly on the treebank."""
    passes = min(max(TOKENS_TO_READ // len(corpus.tokens), LEAST_PASSES), MOST_PASSES)
    gold = np.flatnonzero(is_gold)
    closing = np.append(gold, generator.permutation(np.flatnonzero(~is_gold))[: len(gold) // 2])
    orders = [*(generator.permutation(len(is_gold)) for _ in range(passes)), generator.permutation(closing)]
    tokens, bounds = chosen_rows(corpus.bounds, np.concatenate(orders))
    # All have one size, even if that cuts a sentence, since torch compiles its products anew for each size.
    size = min(max(len(corpus.tokens) // BATCHES_PER_PASS, SMALLEST_BATCH), LARGEST_BATCH)
    batches = []
    for start in range(0, len(tokens), size):
        first, last = bounds.searchsorted([start, start + size])
        batches.append((tokens[start : start + size], np.concatenate([[0], bounds[first:last] - start, [size]])))
    return batches


class _TrainedNetwork(torch.nn.Module):
    def __init__(self, feature_count: int, tags: list[str], joint_tags: list[str]) -> None:
        super().__init__()
        self.embeddings = torch.nn.Parameter(0.05 * torch.randn(feature_count, DIMENSIONS))
        self.first = torch.nn.Linear((2 * REACH + 1) * DIMENSIONS, FIRST_WIDTH)
        self.second = torch.nn.Linear(FIRST_WIDTH, SECOND_WIDTH)
        self.head, self.joint_head = _Head(tags), _Head(joint_tags)

    def hidden(self, sums: torch.Tensor, bounds: Ints) -> torch.Tensor:
        """[token, unit], from the sums of each token's embeddings."""
        vectors = _with_dropout(functional.rms_norm(sums, [DIMENSIONS]))
        tokens = np.arange(len(sums), dtype=np.int64)
        # Row 0 stands beyond a sentence's ends.
        windows = torch.from_numpy(1 + _network.windows(tokens, bounds, tokens, REACH))
        inputs = functional.pad(vectors, (0, 0, 1, 0)).index_select(0, windows.ravel()).view(len(sums), -1)
        largest = LARGEST_ACTIVATION / SCALE
        return self.second(_with_dropout(self.first(inputs).clamp(0, largest))).clamp(0, largest)

    def loss(self, hidden: torch.Tensor, labels: np.ndarray, joint_labels: np.ndarray | None) -> torch.Tensor:
        loss = self.head.loss(hidden, labels)
        return loss if joint_labels is None else loss + JOINT_WEIGHT * self.joint_head.loss(hidden, joint_labels)

    @torch.no_grad()
    def rounded(self, features: Hashes) -> tuple[NetworkWeights, Layer]:
        """The network and its joint head. The embeddings need no unit, since their sum is normalised."""
        table = self.embeddings
        embeddings = (table * _LARGEST_WEIGHT / table.abs().max()).round().to(torch.int8).numpy()
        first, second = (_rounded(layer.weight, layer.bias * SCALE) for layer in (self.first, self.second))
        return NetworkWeights(features, embeddings, first, second, self.head.rounded()), self.joint_head.rounded()


class _Head(torch.nn.Module):
    def __init__(self, tags: list[str]) -> None:
        super().__init__()
        self.parts = parts_of_tags(tags)
        self.of_parts = torch.nn.Linear(SECOND_WIDTH, self.parts.shape[1])

    def loss(self, hidden: torch.Tensor, labels: np.ndarray) -> torch.Tensor:
        scores = self.of_parts(hidden) @ self.parts.T
        gold = torch.from_numpy(labels.astype(np.int64))
        return functional.cross_entropy(scores, gold, ignore_index=NO_LABEL, reduction="sum") / len(labels)

    def rounded(self) -> Layer:
        return _rounded(self.parts @ self.of_parts.weight / SCALE, self.parts @ self.of_parts.bias)


def _with_dropout(units: torch.Tensor) -> torch.Tensor:
    """It draws a byte for each unit, where torch's own dropout draws a whole number."""
    draws = torch.empty(units.numel() // 8, dtype=torch.int64).random_(-(2**63), None).view(torch.uint8)
    return units * (draws.view(units.shape) >= 256 * UNIT_DROPOUT) / (1 - UNIT_DROPOUT)


def _rounded(weights: torch.Tensor, biases: torch.Tensor) -> Layer:
    """`weights` are [output, input]."""
    units = weights.abs().amax(1).clamp(min=1e-9) / _LARGEST_WEIGHT
    return Layer((weights / units[:, None]).round().to(torch.int16).numpy(), units.numpy(), biases.numpy())


def _settled(features: Hashes, corpus: Corpus, joint: Corpus) -> tuple[Hashes, Ints]:
    has_label = joint.labels != NO_LABEL
    labels = joint.labels[has_label].astype(np.int64)
    upos = numbers_in(corpus.tags, map(category_of, joint.tags))[labels]
    keys = settling_keys(features, corpus.tokens[has_label], upos)
    keys, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    counts = SparseArray.of((len(keys), len(joint.tags)), [numbers, labels])
    rows, totals = counts.axes[0], counts.dense(0)
    # A few sightings settle a noun but not a verb, if more of the common verbs have several tags.
    is_common = totals >= COMMON_COUNT
    is_mixed = is_common & (np.bincount(rows, counts.values >= SETTLED_SHARE * totals[rows]) == 0)
    doubts = (np.bincount(upos[firsts], is_mixed) + 1) / (np.bincount(upos[firsts], is_common) + 2)
    settled, tags = counts.where(counts.values >= SETTLED_SHARE * (totals + doubts[upos[firsts]])[rows]).axes
    return keys[settled], tags
