"""Learning lemmas, and finding them for old and new words."""

import json
import random
import re

import pytest
from support import CASES, SAMPLE, write

import hmmtag
from hmmtag.inference.lemmatizer import LemmaFinder
from hmmtag.model.lemmas import Rewrite
from hmmtag.storage.loading import load_model, save_model
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Strings
from hmmtag.training.lemmas import LemmaCounter, _entries, rewrite_between

ENGLISH = """
    owls/NOUN/owl cats/NOUN/cat Dogs/NOUN/dog flies/NOUN/fly cities/NOUN/city mice/NOUN/mouse tree/NOUN/tree
    walked/VERB/walk jumped/VERB/jump hunted/VERB/hunt hoped/VERB/hope bake/VERB/bake went/VERB/go
    saw/VERB/see saw/NOUN/saw Paris/PROPN/Paris Wales/PROPN/Wales McCoy/PROPN/McCoy I/PRON/I
"""


def rules_from(triples, is_private=None):
    words, tags, lemmas = zip(*triples)
    counter = LemmaCounter(is_private)
    counter.add(Batch.of([words], [tags])._replace(lemmas=Strings.of(lemmas)))
    return counter.rules()


def triples_in(text):
    return [item.split("/") for item in text.split()]


def lemmas_by(rules, pairs):
    entries = _entries([(word, rules.categories.index(tag)) for word, tag in pairs])
    return LemmaFinder(rules).find(*entries).tolist()


def lemma_of(word, tag, corpus=ENGLISH):
    [lemma] = lemmas_by(rules_from(triples_in(corpus)), [(word, tag)])
    return lemma


def random_word(generator):
    return "".join(generator.choices("abAéİßΣ’字", k=generator.randint(1, 6)))


@pytest.mark.parametrize(
    ("word", "tag", "lemma"),
    [
        ("voles", "NOUN", "vole"),
        ("ponies", "NOUN", "pony"),
        ("Voles", "NOUN", "vole"),
        ("MICE", "NOUN", "mouse"),
        ("Went", "VERB", "go"),
        ("saw", "VERB", "see"),
        ("saw", "NOUN", "saw"),
        ("Athens", "PROPN", "Athens"),
        ("MacLeod", "PROPN", "MacLeod"),
        ("PARIS", "PROPN", "Paris"),
        ("s", "NOUN", "s"),
    ],
)
def test_new_words_follow_the_old(word, tag, lemma):
    assert lemma_of(word, tag) == lemma


def test_a_rewrite_that_gives_a_known_lemma_wins():
    assert lemma_of("baked", "VERB") == "bake"
    assert lemma_of("baked", "VERB", ENGLISH.replace("bake/VERB/bake", "")) == "bak"


def test_a_prefix_can_be_rewritten():
    german = "gemacht/VERB/machen gesagt/VERB/sagen gefragt/VERB/fragen"
    assert lemma_of("gelacht", "VERB", german) == "lachen"
    assert lemma_of("lacht", "VERB", german) == "lacht"


def test_other_spellings_of_a_word_have_its_lemma():
    corpus = "n't/X/not cafés/X/café"
    assert lemma_of("n’t", "X", corpus) == "not"
    assert lemma_of("cafe\u0301s", "X", corpus) == "café"
    assert lemma_of("o’er", "X", corpus) == "o’er"


def test_capitals_that_a_part_of_speech_never_had_follow_the_others():
    corpus = "Athens/PROPN/Athens Rome/PROPN/Rome owls/NOUN/owl"
    assert lemma_of("Voles", "NOUN", corpus) == "Vole"


def test_a_tag_that_had_no_lemmas_follows_all_words():
    rules = rules_from(triples_in(ENGLISH))
    any_category = len(rules.categories)
    entries = _entries([("trees", any_category), ("rats", any_category)])
    assert LemmaFinder(rules).find(*entries).tolist() == ["tree", "rat"]


def test_a_corpus_of_irregular_words_alone():
    assert lemma_of("went", "VERB", "went/VERB/go") == "go"
    assert lemma_of("bent", "VERB", "went/VERB/go") == "bent"


def test_a_word_gets_its_commonest_lemma():
    assert lemma_of("axes", "NOUN", "axes/NOUN/axe axes/NOUN/axis axes/NOUN/axis") == "axis"


@pytest.mark.parametrize("placeholder", ["_", "<unknown>", "@card@"])
def test_a_placeholder_is_no_lemma(placeholder):
    assert rules_from([("12", "NUM", placeholder)]) is None


def test_nothing_is_learnt_from_a_private_word():
    rules = rules_from(triples_in("owls/X/owl ann@example.org/X/ann@example.org"), re.compile("@").search)
    assert rules.known.strings.tolist() == ["owl"]


@pytest.mark.parametrize(
    ("word", "lemma", "rewrite"),
    [
        ("flies", "fly", Rewrite("", "", "ies", "y")),
        ("gemacht", "machen", Rewrite("ge", "", "t", "en")),
        ("went", "go", None),
    ],
)
def test_the_rewrite_between_a_word_and_its_lemma(word, lemma, rewrite):
    assert rewrite_between(word, lemma) == rewrite


@pytest.mark.parametrize("seed", range(20))
def test_every_training_word_gets_its_lemma_back_and_any_word_gets_one(seed):
    generator = random.Random(seed)
    lemmas = {}
    for _ in range(150):
        word = random_word(generator)
        lemmas[word, generator.choice("XY")] = generator.choice([word, word[:-1] + "a", random_word(generator)])
    rules = rules_from([(word, tag, lemma) for (word, tag), lemma in lemmas.items()])
    assert lemmas_by(rules, lemmas) == list(lemmas.values())

    new_words = [random_word(generator) for _ in range(100)] + ["é" * 5000, "a\nb"]
    assert all(lemmas_by(rules, [(word, "X") for word in new_words]))


def test_the_order_of_the_corpus_does_not_matter(run):
    rows = ["\t".join(triple) + "\n\n" for triple in triples_in(ENGLISH)]
    tables = []
    for ordered in (rows, rows[::-1]):
        run("train-supervised", "--lemma-column", 3, "-o", "m.hmm", stdin="".join(ordered))
        rules = load_model("m.hmm").lemmas
        tables.append([rules.vote_rewrites.tolist(), rules.rewrites.tolist(), rules.exception_lemmas.tolist()])
    assert tables[0] == tables[1]


def tagged_lemmas(run, text):
    return json.loads(run("tag", "-m", "m.hmm", "--lemmas", "--json", stdin=text).out)["lemmas"]


def test_lemmas_from_a_table(run):
    run("train-supervised", CASES / "word-lemma-tag.tsv", "--column", 3, "--lemma-column", 2, "-o", "m.hmm")
    assert tagged_lemmas(run, "Stoats hunt mice") == ["stoat", "hunt", "mouse"]


def test_a_tag_with_features_is_lemmatised_by_its_part_of_speech(run):
    corpus = "I\tPRON\tI\nsaw\tVERB|Tense=Past\tsee\na\tDET\ta\nsaw\tNOUN|Number=Sing\tsaw\n"
    run("train-supervised", "--lemma-column", 3, "-o", "m.hmm", stdin=corpus)
    assert load_model("m.hmm").lemmas.categories == ["DET", "NOUN", "PRON", "VERB"]
    assert tagged_lemmas(run, "I saw a saw") == ["I", "see", "a", "saw"]


@pytest.mark.parametrize(
    ("field", "damage"),
    [
        ("vote_bounds", lambda bounds: bounds[1:]),
        ("vote_bounds", lambda bounds: -bounds),
        ("vote_rewrites", lambda rewrites: rewrites + 1),
        ("vote_rewrites", lambda rewrites: rewrites[1:]),
        ("vote_counts", lambda counts: counts - 1),
        ("cases", lambda cases: cases + 2),
        ("cases", lambda cases: cases[1:]),
        ("categories", lambda categories: categories[1:]),
        ("rewrites", lambda strings: strings.take(slice(1, None))),
        ("exception_lemmas", lambda strings: strings.take(slice(1, None))),
    ],
)
def test_damaged_rules_are_refused(run, field, damage):
    run("train-supervised", SAMPLE, "-o", "m.hmm")
    rules = rules_from(triples_in(ENGLISH))
    damaged = rules._replace(**{field: damage(getattr(rules, field))})
    save_model(load_model("m.hmm")._replace(lemmas=damaged), "m.hmm")
    assert "damaged" in run("tag", "-m", "m.hmm", "--lemmas", stdin="owls", code=1).err


def test_lemmas_from_a_treetagger_lexicon(run):
    lexicon = CASES / "treetagger-lexicon.tsv"
    run("train-supervised", "--dictionary", lexicon, "-o", "m.hmm", stdin="owls/NNS saw/VBD seen/VBN\n")
    assert tagged_lemmas(run, "mice hid") == ["mouse", "hide"]


def test_a_lexicon_of_dummy_lemmas_teaches_none(run):
    run("train-supervised", "--dictionary", write("lexicon", "mice\tNNS -\n"), "-o", "m.hmm", stdin="owls/NNS\n")
    assert load_model("m.hmm").lemmas is None


def test_a_model_without_lemmas_says_so(run):
    run("train-supervised", SAMPLE, "-o", "m.hmm")
    assert "has no lemmas" in run("tag", "-m", "m.hmm", "--lemmas", stdin="Owls", code=1).err


@pytest.mark.parametrize(("treebank", "least"), [("hu_szeged", 0.937), ("tr_imst", 0.924)])
def test_accuracy_on_real_treebanks(data, treebank, least):
    tagger = hmmtag.train_supervised(data / f"ud/{treebank}-ud-train.conllu")
    assert hmmtag.evaluate(tagger, data / f"ud/{treebank}-ud-dev.conllu").lemma_accuracy >= least
