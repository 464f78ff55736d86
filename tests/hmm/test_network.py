"""The network as tagging runs it. Its weights are random here, so these tests need no torch."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import SAMPLE_TEXT, mixed_sentences, write

import hmmtag
from hmmtag.hmm import network
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.network import JointHead, Layer, NetworkWeights
from hmmtag.storage.loading import save_model
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Strings

DIMENSIONS, MEMORY_SIZE, WIDTH = 6, 5, 18
WORDS = ["The", "old", "blorf", "walks", "past", "wugs", "."]


@pytest.fixture(scope="module")
def plain(tmp_path_factory, english):
    path = tmp_path_factory.mktemp("network") / "train.tsv"
    sentences = english.analyze(
        "".join(SAMPLE_TEXT.read_text(encoding="utf-8").splitlines(keepends=True)[:150]), full=True
    )
    rows = ["".join(f"{word.form}\t{word.tag}\t{word.xpos}\t{word.feats}\n" for word in words) for words in sentences]
    path.write_text("word\tupos\txpos\tfeats\n" + "\n".join(rows), encoding="utf-8")
    return hmmtag.train_supervised(path)._model


@pytest.fixture(scope="module")
def model(plain):
    generator = np.random.default_rng(0)

    def layer(inputs, outputs, unit):
        weights = generator.integers(-127, 128, (outputs, inputs), np.int16)
        units, biases = unit * generator.uniform(0.5, 1, outputs), generator.normal(0, network.SCALE, outputs)
        return Layer(weights, units.astype(np.float32), biases.astype(np.float32))

    features = np.unique(network.features_of(plain.words, None, None))
    embeddings = generator.integers(-127, 128, (len(features), DIMENSIONS), np.int8)
    before, after = (layer(DIMENSIONS, 2 * MEMORY_SIZE, 2e-2) for _ in range(2))
    first = layer((2 * network.REACH + 1) * DIMENSIONS + 2 * MEMORY_SIZE, WIDTH, 3e-3)
    second, third = (layer(WIDTH, 2 * WIDTH, 3e-3) for _ in range(2))
    weights = NetworkWeights(
        features, embeddings, before, after, first, second, third, layer(WIDTH, len(plain.tags), 3e-3)
    )
    tags = plain.morphology.tags
    joint = JointHead(tags, layer(WIDTH, len(tags), 3e-3), np.zeros(0, np.uint64), np.zeros(0, np.int64))
    return replace(plain, network=weights, morphology=joint)


def scores_by_hand(model, words, head):
    """[word, tag], one word at a time, with the products in integers."""
    weights = model.network
    embedding_of = dict(zip(weights.features.tolist(), weights.embeddings.astype(int)))
    vectors = []
    for features in network.features_of(Strings.of(words), None, None).tolist():
        total = sum(embedding_of.get(feature, np.zeros(DIMENSIONS, int)) for feature in features)
        vectors.append((total * network.SCALE * np.sqrt(DIMENSIONS / (1 + total @ total))).astype(int))
    padded = np.pad(vectors, [(network.REACH, network.REACH), (0, 0)])

    def through(layer, inputs):
        return ((layer.weights.astype(int) @ inputs).astype(np.float32) * layer.units + layer.biases).astype(int)

    def memory_of(layer, vectors):
        memory = np.zeros(MEMORY_SIZE, int)
        for vector in vectors:
            gates, values = np.split(through(layer, vector).clip(-1023, 1023), 2)
            memory += (1024 + gates) * (16 * values - memory) // 2048
        return memory // 16

    rows = []
    for place in range(len(words)):
        before, after = memory_of(weights.before, vectors[:place]), memory_of(weights.after, vectors[:place:-1])
        hidden = through(
            weights.first, np.concatenate([*padded[place : place + 2 * network.REACH + 1], before, after])
        ).clip(0)
        for layer in weights.second, weights.third:
            gates, values = np.split(through(layer, hidden), 2)
            hidden += gates.clip(0) * values // network.SCALE
        rows.append(through(head, hidden))
    return np.array(rows) / network.SCALE


def test_a_path_gains_the_networks_scores_where_the_hmm_is_in_doubt(plain, model):
    batch = Batch.of([WORDS])
    offsets, tags, posteriors = Decoder(plain).ranked_posterior_rows(batch, plain.tags)
    is_doubtful = posteriors[offsets[:-1]] < network.SURE_POSTERIOR
    assert 0 < is_doubtful.sum() < len(WORDS)
    gains = network.NETWORK_WEIGHT * scores_by_hand(model, WORDS, model.network.head) * is_doubtful[:, None]
    before, after = hmmtag.Tagger(plain), hmmtag.Tagger(model)
    paths = list(itertools.islice(itertools.product(*np.split(tags, offsets[1:-1])), 5000))
    decoder = Decoder(plain)
    names = [plain.tags[tag] for path in paths for tag in path]
    logs = decoder.joint_logprobs(Batch.of([WORDS] * len(paths)), names)
    logs += [gains[np.arange(len(WORDS)), path].sum() for path in paths]
    expected = logs - np.logaddexp.reduce(logs) + before.score(WORDS)
    assert Decoder(model).joint_logprobs(Batch.of([WORDS] * len(paths)), names) == pytest.approx(expected, abs=1e-4)
    assert [tag for _, tag in after.tag(WORDS)] == [plain.tags[tag] for tag in paths[expected.argmax()]]


def test_a_word_gets_the_best_joint_tag_that_fits_its_upos(model):
    [words] = hmmtag.Tagger(model).annotate([WORDS], full=True)
    for word, scores in zip(words, scores_by_hand(model, WORDS, model.morphology.head)):
        fitting = {tag: score for tag, score in zip(model.morphology.tags, scores) if tag.startswith(f"{word.tag}|")}
        assert f"{word.tag}|{word.feats}\t{word.xpos}" == max(fitting, key=fitting.get)


def test_an_ending_settles_a_joint_tag_only_between_the_same_upos(model):
    def key_of(word, sentences, upos):
        batch = Batch.of(sentences)
        features = network.features_of(batch.words, None, None)
        _, keys = network.settling_keys(features, np.arange(len(upos)), np.array(upos), batch.bounds)
        return keys[batch.words.tolist().index(word)]

    last = key_of("walking", [["is", "walking"]], [1, 2])
    assert key_of("singing", [["was", "singing"], ["now"]], [1, 2, 3]) == last
    assert key_of("singing", [["was", "singing", "now"]], [1, 2, 3]) != last
    assert key_of("singing", [["the", "singing"]], [4, 2]) != last
    assert key_of("walked", [["is", "walked"]], [1, 2]) != last

    words = hmmtag.Tagger(model).annotate([WORDS], full=True)[0]
    head = model.morphology._replace(tags=[*model.morphology.tags, f"{words[1].tag}|Odd=Yes\tODD"])
    key = key_of(WORDS[1], [WORDS], [model.tags.index(word.tag) for word in words])
    head = head._replace(settled_keys=np.array([key]), settled_tags=np.array([len(head.tags) - 1]))
    settled = hmmtag.Tagger(replace(model, morphology=head)).annotate([WORDS], full=True)[0]
    assert [word.xpos for word in settled] == [words[0].xpos, "ODD", *(word.xpos for word in words[2:])]


def test_a_sentence_gets_the_same_in_any_batch_and_from_the_saved_model(model, sample):
    sentences = mixed_sentences(sample, 400)
    save_model(model, "taught.hmm")
    columns = {"full": True, "confidence": True}
    together = hmmtag.load("taught.hmm").annotate(sentences, **columns)
    tagger = hmmtag.Tagger(model)
    assert together[::8] == [tagger.annotate([words], **columns)[0] for words in sentences[::8]]


def test_the_users_word_binds_tags_and_features(run, model):
    save_model(model, "taught.hmm")
    for number in "Sing", "Plur":
        listed = write("mine.tsv", f"walks\tNOUN|Number={number}\n")
        rows = run("tag", "-m", "taught.hmm", "--dictionary", listed, "--feats", stdin="She walks.").out
        assert f"walks\tNOUN\tNumber={number}\n" in rows


@pytest.mark.parametrize(
    "labels", ["NOUN\tNN\tNumber=Sing", "NOUN\tNNS\tNumber=Plur", "NOUN\tNND\tNumber=Dual", "BEAST\tB\tWild=Yes"]
)
def test_a_correction_wins_over_the_network(run, model, labels):
    save_model(model, "taught.hmm")
    corrected = write("mine.tsv", f"word\tupos\txpos\tfeats\nSee\t_\t_\t_\nwugs\t{labels}\n")
    run("train-supervised", corrected, "--init", "taught.hmm", "-o", "mine.hmm")
    assert f"wugs\t{labels}\n" in run("tag", "-m", "mine.hmm", "--xpos", "--feats", stdin="We fed the wugs today.").out


def test_inspect_names_the_network(run, model):
    save_model(model, "taught.hmm")
    assert "network" in run("inspect", "-m", "taught.hmm").out
    assert "the network" in run("inspect", "-m", "taught.hmm", "--sentence", " ".join(WORDS)).out


def test_training_on_untagged_text_can_start_from_it(model):
    adapted = hmmtag.train_em([WORDS], init=hmmtag.Tagger(model))
    assert [word.form for word in adapted.analyze("Wugs walk.")[0]] == ["Wugs", "walk", "."]
