"""Decoding under constraints, against enumeration."""

import json
import random
from collections import defaultdict

import pytest
from pytest import approx
from support import ReferenceModel, all_paths, hand_written_joint, load_json, random_corpus, random_hand_written, write

import hmmtag


def best_and_posteriors(paths, allowed):
    kept = {path: weight for path, weight in paths.items() if all(tag in tags for tag, tags in zip(path, allowed))}
    posteriors = [defaultdict(float) for _ in allowed]
    for path, weight in kept.items():
        for position, tag in enumerate(path):
            posteriors[position][tag] += weight / sum(kept.values())
    return list(max(kept, key=kept.get)), posteriors


@pytest.mark.parametrize("seed", range(15))
def test_a_dictionary_binds_viterbi_and_posteriors(seed):
    generator = random.Random(seed)
    document = random_hand_written(seed)
    load_json(document)
    dictionary = {word: generator.sample("XYZ", generator.randint(1, 2)) for word in generator.sample("abcd", 2)}
    tagger = hmmtag.load("model.json", dictionary=dictionary)
    words = generator.choices("abcd", k=generator.randint(1, 5))
    paths = all_paths(lambda words, tags: hand_written_joint(document, words, tags), "XYZ", words)
    best, posteriors = best_and_posteriors(paths, [dictionary.get(word, "XYZ") for word in words])
    assert tagger.predict([words]) == [best]
    for found, expected in zip(tagger.posteriors(words), posteriors):
        assert found == approx(dict(expected))


@pytest.mark.parametrize("seed", range(15))
def test_kept_tags_bind_a_model_with_word_context(run, seed):
    generator = random.Random(seed)
    corpus = random_corpus(seed, sentences=300)
    hmmtag.train_supervised(corpus, unknown="single", rare=0).save("m.hmm")
    reference = ReferenceModel(corpus, order=2, context=True)
    words, gold = zip(*max(generator.sample(corpus, 5), key=len))
    kept = [tag if generator.random() < 0.4 else None for tag in gold]
    paths = all_paths(reference.joint, "XYZ", words)
    best, posteriors = best_and_posteriors(paths, [tag or "XYZ" for tag in kept])

    record = write("in.jsonl", json.dumps({"tokens": words, "tags": kept}))
    result = json.loads(run("tag", "-m", "m.hmm", record, "--keep-tags", "--probabilities").out)
    assert result["tags"] == best
    for found, expected in zip(result["probabilities"], posteriors):
        assert found == approx({tag: chance for tag, chance in expected.items() if chance}, abs=1e-4)


def test_a_constraint_gives_a_word_a_tag_that_it_never_had(english):
    [words] = english.annotate([["The", "of", "sleeps"]], tags=[[None, "NOUN", None]], full=True)
    assert [word.tag for word in words] == ["DET", "NOUN", "VERB"]
    assert (words[1].xpos, words[1].feats) == ("NN", "Number=Sing")


def test_a_kept_xpos_gives_the_upos_that_usually_goes_with_it(run):
    # Training has seen each of these with `X` too.
    xpos = {"Debra": "NNP", "saw": "NN", "rates": "NNS", "for": "IN", "gas": "NN", "storage": "NN"}
    rows = [f"{number}\t{word}\t_\t_\t{xpos[word]}" + "\t_" * 5 for number, word in enumerate(xpos, 1)]
    output = run("tag", write("in.conllu", "\n".join(rows) + "\n\n"), "--keep-tags", "--to", "slash").out
    assert output == "Debra/PROPN saw/NOUN rates/NOUN for/ADP gas/NOUN storage/NOUN\n"
