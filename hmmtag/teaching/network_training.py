"""Training the network of hmm/network.py in torch, and rounding it to whole numbers."""

from collections.abc import Iterator

import numpy as np
import torch
from scipy.sparse import csr_array
from torch.nn import functional

from hmmtag.base.arrays import Bools, Hashes, Ints, SparseArray, chosen_rows, offsets_of, rows_of, run_offsets
from hmmtag.hmm import _network
from hmmtag.hmm.network import LARGEST_GATE, REACH, SCALE, JointHead, Layer, NetworkWeights, features_of, settling_keys
from hmmtag.hmm.tables import Hmm
from hmmtag.teaching.labelling import Labelled
from hmmtag.teaching.neural import has_bfloat16, parts_of_tags, share_of_rate
from hmmtag.teaching.progress import Progress
from hmmtag.text.strings import Strings
from hmmtag.training.corpus import NO_LABEL, Corpus

DIMENSIONS, MEMORY_SIZE, WIDTH = 64, 32, 128
# Training sums the memories by a parallel scan, which with these steps reaches 32 words.
SCAN_DISTANCES = 1, 2, 4, 8, 16
# A feature is kept if it is seen so often, and an affix if so many words have it.
LEAST_COUNT, LEAST_WORDS_OF_AFFIX = 3, 5
# A word must be this common for its letter case to have an embedding of its own.
LEAST_CASED_COUNT = 20
# Less text is passed over more often, and in smaller batches.
TOKENS_TO_READ, LEAST_PASSES, MOST_PASSES = 24_000_000, 2, 10
BATCHES_PER_PASS, SMALLEST_BATCH, LARGEST_BATCH = 450, 128, 4096
# Each stage has a share of the passes, and a highest learning rate.
STAGES = ("training the network", 0.6, 8e-3), ("finishing the network", 0.4, 5e-3)
WEIGHT_DECAY = 0.15
# A small treebank is repeated until it has a sentence for so many of the others.
MOST_SENTENCES_PER_GOLD = 6
FEATURE_DROPOUT, UNIT_DROPOUT = 0.2, 0.09
# A word seen n times is read as an unknown one with the chance RARITY / (RARITY + n).
RARITY = 6
# A joint tag is settled if it has this share of the count of a key, with part of a sighting in doubt.
SETTLED_SHARE, COMMON_COUNT = 0.95, 10
_OWN_FEATURES, _AFFIXES = slice(0, 2), slice(4, 13)
_LARGEST_WEIGHT = 127


def train_networks(
    text: Labelled, is_gold: Bools, is_held_out: Bools, model: Hmm, seed: int, progress: Progress
) -> Iterator[tuple[NetworkWeights, JointHead | None]]:
    """A network that has not seen the held-out sentences, and then the same after it has gone on with them."""
    corpus, joint = text
    torch.manual_seed(seed)
    generator = np.random.default_rng(seed)
    features = features_of(Strings.of(corpus.words), model.clusters, model.external_lexicon)
    kept, rows, dropouts = _kept_features(features, corpus)
    network = _TrainedNetwork(len(kept), corpus.tags, joint.tags if joint else corpus.tags[:1])
    # Muon needs far fewer steps than AdamW, but suits only inner layers.
    matrices = [layer.weight for layer in network.layers.values()]
    others = [weights for weights in network.parameters() if weights not in set(matrices)]
    optimizers = (
        _Muon(matrices, {}),
        torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=WEIGHT_DECAY, fused=True),
    )

    def learn_from(tokens: Ints, sentences: Ints, rate: float) -> None:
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
            hidden = network.hidden(sums, sentences)
            loss = network.head.loss(hidden, corpus.labels[tokens])
            if joint:
                loss += network.joint_head.loss(hidden, joint.labels[tokens])
        loss.backward()
        network.embeddings.grad = torch.from_numpy(bags.T @ sums.grad.numpy())
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = rate
            optimizer.step()
            optimizer.zero_grad()

    keys = settling_keys(features, corpus.tokens, corpus.labels.astype(np.int64), corpus.bounds)
    settled = [np.concatenate(part) for part in zip(*(_settled(each, corpus, joint) for each in keys if joint))]
    for is_read, (title, share, rate) in zip([~is_held_out, np.ones_like(is_held_out)], STAGES):
        batches = _batches(corpus, np.flatnonzero(is_gold & is_read), np.flatnonzero(~is_gold), share, generator)
        for step in progress(range(len(batches)), title):
            learn_from(*batches[step], rate * share_of_rate(step, len(batches)))
        weights, joint_head = network.rounded(kept)
        yield weights, joint and JointHead(joint.tags, joint_head, *settled)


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


def _batches(
    corpus: Corpus, gold: Ints, others: Ints, share: float, generator: np.random.Generator
) -> list[tuple[Ints, Ints]]:
    """The tokens of each step, and the sentence of each. The last steps are mostly on the `gold` sentences."""
    passes = round(share * min(max(TOKENS_TO_READ / len(corpus.tokens), LEAST_PASSES), MOST_PASSES))
    gold = np.resize(gold, max(len(gold), len(others) // MOST_SENTENCES_PER_GOLD))
    closing = np.append(gold, generator.permutation(others)[: len(gold) // 2])
    orders = [generator.permutation(sentences) for sentences in [np.append(gold, others)] * passes + [closing]]
    tokens, bounds = chosen_rows(corpus.bounds, np.concatenate(orders))
    # All have one size, even if that cuts a sentence, since torch compiles its products anew for each size.
    size = min(max(len(corpus.tokens) // BATCHES_PER_PASS, SMALLEST_BATCH), LARGEST_BATCH)
    cuts = range(size, len(tokens), size)
    return list(zip(np.split(tokens, cuts), np.split(rows_of(bounds), cuts)))


class _TrainedNetwork(torch.nn.Module):
    def __init__(self, feature_count: int, tags: list[str], joint_tags: list[str]) -> None:
        super().__init__()
        self.embeddings = torch.nn.Parameter(0.05 * torch.randn(feature_count, DIMENSIONS))
        self.layers = torch.nn.ModuleDict()
        for name, inputs, outputs in [
            ("before", DIMENSIONS, 2 * MEMORY_SIZE),
            ("after", DIMENSIONS, 2 * MEMORY_SIZE),
            ("first", (2 * REACH + 1) * DIMENSIONS + 2 * MEMORY_SIZE, WIDTH),
            ("second", WIDTH, 2 * WIDTH),
            ("third", WIDTH, 2 * WIDTH),
        ]:
            self.layers[name] = torch.nn.Linear(inputs, outputs)
        # At first a memory's units last for two to eight words.
        for name in "before", "after":
            self.layers[name].bias.data[:MEMORY_SIZE] = torch.linspace(0.5, -3, MEMORY_SIZE)
        self.head, self.joint_head = _Head(tags), _Head(joint_tags)

    def hidden(self, sums: torch.Tensor, sentences: Ints) -> torch.Tensor:
        """[token, unit], from the sums of each token's embeddings."""
        vectors = _with_dropout(functional.rms_norm(sums, [DIMENSIONS]))
        before = _memories(self.layers["before"](vectors), sentences)
        after = _memories(self.layers["after"](vectors).flip(0), sentences[::-1]).flip(0)
        tokens = np.arange(len(sums), dtype=np.int64)
        # Row 0 stands beyond a sentence's ends.
        windows = torch.from_numpy(1 + _network.windows(tokens, run_offsets(sentences), tokens, REACH))
        padded = functional.pad(vectors, (0, 0, 1, 0)).to(before.dtype)
        near = padded.index_select(0, windows.ravel()).view(len(sums), -1)
        hidden = self.layers["first"](torch.cat([near, before, after], 1)).relu()
        for name in "second", "third":
            gates, values = self.layers[name](hidden).chunk(2, 1)
            hidden = hidden + gates.relu() * values
        return hidden

    @torch.no_grad()
    def rounded(self, features: Hashes) -> tuple[NetworkWeights, Layer]:
        """The network and its joint head. The embeddings need no unit, since their sum is normalised."""
        embeddings = (self.embeddings * _LARGEST_WEIGHT / self.embeddings.abs().max()).round().to(torch.int8).numpy()
        layers = {name: _rounded(layer.weight, layer.bias) for name, layer in self.layers.items()}
        head, joint_head = (_rounded(*head.of_tags()) for head in (self.head, self.joint_head))
        return NetworkWeights(features, embeddings, head=head, **layers), joint_head


class _Muon(torch.optim.Optimizer):
    """Momentum, made orthogonal (Jordan et al. 2024). torch's own works in bfloat16, which many processors lack."""

    @torch.no_grad()
    def step(self) -> None:
        rate = self.param_groups[0]["lr"]
        for weights in self.param_groups[0]["params"]:
            momentum = self.state[weights].setdefault("momentum", torch.zeros_like(weights)).lerp_(weights.grad, 0.05)
            step = functional.normalize(weights.grad.lerp(momentum, 0.95).ravel(), dim=0).view_as(weights)
            # Newton-Schulz iterations bring every singular value near to one.
            for _ in range(5):
                gram = step @ step.T
                step = 3.4445 * step + (2.0315 * gram @ gram - 4.775 * gram) @ step
            # The factor gives it the size of a step of AdamW.
            weights -= rate * (0.2 * max(weights.shape) ** 0.5 * step + WEIGHT_DECAY * weights)


class _Head(torch.nn.Module):
    def __init__(self, tags: list[str]) -> None:
        super().__init__()
        parts = parts_of_tags(tags)
        # What all the tags' scores share changes no probability, and would drift out of the range of whole numbers.
        self.parts = parts - parts.mean(0)
        self.of_parts = torch.nn.Linear(WIDTH, self.parts.shape[1])

    def of_tags(self) -> tuple[torch.Tensor, torch.Tensor]:
        return self.parts @ self.of_parts.weight, self.parts @ self.of_parts.bias

    def loss(self, hidden: torch.Tensor, labels: np.ndarray) -> torch.Tensor:
        scores, gold = functional.linear(hidden, *self.of_tags()), torch.from_numpy(labels).long()
        return functional.cross_entropy(scores.float(), gold, ignore_index=NO_LABEL, reduction="sum") / len(labels)


def _memories(outputs: torch.Tensor, sentences: Ints) -> torch.Tensor:
    """[token, unit]: memory[t + 1] = memory[t] + share[t] * (value[t] - memory[t]), from zero in each sentence."""
    gates, values = outputs.float().clamp(-LARGEST_GATE, LARGEST_GATE).roll(1, 0).chunk(2, 1)
    shares = 0.5 + gates / (2 * LARGEST_GATE)
    goes_on = torch.from_numpy(sentences == np.roll(sentences, 1))[:, None]
    kept, memory = (1 - shares) * goes_on, shares * values * goes_on
    for distance in SCAN_DISTANCES:
        kept, memory = kept * kept.roll(distance, 0), memory.addcmul(kept, memory.roll(distance, 0))
    return memory.to(outputs.dtype)


def _with_dropout(units: torch.Tensor) -> torch.Tensor:
    """It draws a byte for each unit, where torch's own dropout draws a whole number."""
    draws = torch.empty(units.numel() // 8, dtype=torch.int64).random_(-(2**63), None).view(torch.uint8)
    return units * (draws.view(units.shape) >= 256 * UNIT_DROPOUT) / (1 - UNIT_DROPOUT)


def _rounded(weights: torch.Tensor, biases: torch.Tensor) -> Layer:
    """`weights` are [output, input]."""
    units = weights.abs().amax(1).clamp(min=1e-9) / _LARGEST_WEIGHT
    return Layer((weights / units[:, None]).round().to(torch.int16).numpy(), units.numpy(), SCALE * biases.numpy())


def _settled(keys: Hashes, corpus: Corpus, joint: Corpus) -> tuple[Hashes, Ints]:
    """Those of the tokens' keys that settle a joint tag, and that tag."""
    has_label = joint.labels != NO_LABEL
    keys, upos, labels = keys[has_label], corpus.labels[has_label], joint.labels[has_label].astype(np.int64)
    keys, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    counts = SparseArray.of((len(keys), len(joint.tags)), [numbers, labels])
    rows, totals = counts.axes[0], counts.dense(0)
    # A few sightings settle a noun but not a verb, if more of the common verbs have several tags.
    is_common = totals >= COMMON_COUNT
    is_mixed = is_common & (np.bincount(rows, counts.values >= SETTLED_SHARE * totals[rows]) == 0)
    doubts = (np.bincount(upos[firsts], is_mixed) + 1) / (np.bincount(upos[firsts], is_common) + 2)
    settled, tags = counts.where(counts.values >= SETTLED_SHARE * (totals + doubts[upos[firsts]])[rows]).axes
    return keys[settled], tags
