"""Learning lemmas, and finding them for old and new words."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from support import CASES, SAMPLE, write

import hmmtag
from hmmtag.lemmas.lemmatizer import Lemmatizer, Rewrite
from hmmtag.lemmas.training import LemmaCollector, rewrite_between
from hmmtag.storage.loading import load_model, save_model
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Strings

ENGLISH = """
    owls/NOUN/owl cats/NOUN/cat Dogs/NOUN/dog flies/NOUN/fly cities/NOUN/city mice/NOUN/mouse tree/NOUN/tree
    walked/VERB/walk jumped/VERB/jump hunted/VERB/hunt hoped/VERB/hope bake/VERB/bake went/VERB/go
    saw/VERB/see saw/NOUN/saw Paris/PROPN/Paris Wales/PROPN/Wales McCoy/PROPN/McCoy I/PRON/I
"""


def rules_from(triples, feats=None):
    words, tags, lemmas = zip(*triples)
    collector = LemmaCollector()
    batch = Batch.of([words], [tags])._replace(lemmas=Strings.of(lemmas), feats=feats and Strings.of(feats))
    collector.add(batch)
    return collector.learn()


def triples_in(text):
    return [item.split("/") for item in text.split()]


def lemmas_by(rules, pairs):
    words, tags = zip(*pairs)
    names = sorted(set(tags))
    numbers = np.array([names.index(tag) for tag in tags], np.int64)
    return Lemmatizer(rules, names).lemmas(Strings.of(words), numbers, np.arange(len(words) + 1)).tolist()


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
    stems = "hop tap lov nam rac mov sav wav fir shap".split()
    with_e = " ".join(f"{stem}ed/VERB/{stem}e {stem}es/VERB/{stem}e" for stem in stems)
    without = " ".join(f"{stem[::-1]}ed/VERB/{stem[::-1]} {stem[::-1]}s/VERB/{stem[::-1]}" for stem in stems)
    for lemma in "bake", "bak":
        assert lemma_of("baked", "VERB", f"{with_e} {without} {lemma}/VERB/{lemma}") == lemma


def test_a_known_lemma_does_not_draw_in_a_word_that_only_looks_like_its_form():
    verbs = "walk talk jump hunt call pull push lift mend burn".split()
    corpus = " ".join(f"{verb}ing/VERB/{verb} {verb}/VERB/{verb}" for verb in verbs)
    assert lemma_of("sing", "VERB", f"{corpus} bring/VERB/bring ring/VERB/ring making/VERB/make se/VERB/se") == "sing"


def test_a_typo_teaches_nothing():
    triples = triples_in("owls/NOUN/owl lawn/NOUN/law fawn/NOUN/faw")
    slips = rules_from(triples, ["_", "Typo=Yes", "Abbr=Yes"])
    assert lemmas_by(slips, [("lawn", "NOUN"), ("dawn", "NOUN")]) == ["lawn", "dawn"]


def test_names_and_numbers_change_only_where_the_treebank_changes_them():
    inflecting = "Parisben/PROPN/Paris Bernben/PROPN/Bern Pestben/PROPN/Pest 1,000/NUM/1000 2,500/NUM/2500"
    assert lemma_of("Kievben", "PROPN", inflecting) == "Kiev"
    assert lemma_of("20,500,000", "NUM", inflecting) == "20500000"
    assert lemma_of("Jennings", "PROPN") == "Jennings"
    assert lemma_of("20,500,000", "NUM") == "20,500,000"
    assert lemma_of("https://example.org/owls", "NOUN") == "https://example.org/owls"


def test_turkish_capitals():
    corpus = "kızlar/NOUN/kız Atlar/NOUN/at YILLAR/NOUN/yıl sınırlar/NOUN/sınır Kapılar/NOUN/kapı KIŞLAR/NOUN/kış"
    assert [lemma_of(word, "NOUN", corpus) for word in ("Irmaklar", "IŞIKLAR")] == ["ırmak", "ışık"]


def test_the_context_chooses_between_two_lemmas(run):
    had = "he\tPRON\the\n'd\tAUX\thave\n{}\tVERB\t_\n\n"
    would = had.replace("have", "would")
    corpus = [had.format(verb) for verb in ("gone", "seen", "eaten")] + [would.format(verb) for verb in ("go", "see")]
    run("train-supervised", "--lemma-column", 3, "-o", "m.hmm", stdin="".join(corpus) * 3)
    assert [tagged_lemmas(run, text)[1] for text in ("he 'd gone", "he 'd go")] == ["have", "would"]


@pytest.mark.parametrize("model", ["en", "en-large"])
@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("everyday", "sing lawn banker nod lean peep goose NHS Ms Harding Jennings kneel mellow cede ex-wife calorie"),
        ("contractions", "have would have be shall"),
        ("old-english", "thou have bid thou Miss"),
    ],
)
def test_the_bundled_lemmas(model, case, expected):
    sentences = hmmtag.load(model).analyze((CASES / f"lemmas/{case}.txt").read_text(encoding="utf-8"))
    wanted = expected.split()
    assert [word.lemma for words in sentences for word in words if word.lemma in wanted] == wanted


def test_a_prefix_can_be_rewritten():
    german = "gemacht/VERB/machen gesagt/VERB/sagen gefragt/VERB/fragen"
    assert lemma_of("gelacht", "VERB", german) == "lachen"
    assert lemma_of("lacht", "VERB", german) == "lacht"


def test_other_spellings_of_a_word_have_its_lemma():
    corpus = "n't/X/not cafés/X/café"
    assert lemma_of("n’t", "X", corpus) == "not"
    assert lemma_of("cafe\u0301s", "X", corpus) == "café"
    assert lemma_of("o’er", "X", corpus) == "o’er"


def test_a_common_word_loses_its_capital_though_only_names_had_one():
    corpus = "Athens/PROPN/Athens Rome/PROPN/Rome owls/NOUN/owl"
    assert lemma_of("Voles", "NOUN", corpus) == "vole"


def test_a_tag_that_had_no_lemmas_follows_all_words():
    assert lemma_of("rats", "OTHER") == "rat"


def test_a_corpus_of_irregular_words_alone():
    assert lemma_of("went", "VERB", "went/VERB/go") == "go"
    assert lemma_of("bent", "VERB", "went/VERB/go") == "bent"


def test_a_word_gets_its_commonest_lemma():
    assert lemma_of("axes", "NOUN", "axes/NOUN/axe axes/NOUN/axis axes/NOUN/axis") == "axis"


@pytest.mark.parametrize("placeholder", ["_", "<unknown>", "@card@"])
def test_a_placeholder_is_no_lemma(placeholder):
    assert rules_from([("12", "NUM", placeholder)]) is None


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
        tables.append([rules.strings.tolist(), rules.ranking.rewrites.tolist(), rules.ranking.weights.tolist()])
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
        ("categories", lambda categories: categories[1:]),
        ("strings", lambda strings: strings.take(slice(5, None))),
        ("folded", lambda folded: folded + 1000),
        ("entries", lambda entries: entries._replace(lemmas=entries.lemmas + 1000)),
        ("entries", lambda entries: entries._replace(words=entries.words[1:])),
        ("ranking", lambda ranking: ranking._replace(rewrites=ranking.rewrites + 1000)),
        ("ranking", lambda ranking: ranking._replace(weights=ranking.weights[1:])),
        ("context_weights", lambda weights: weights[:0]),
    ],
)
def test_damaged_rules_are_refused(run, field, damage):
    run("train-supervised", SAMPLE, "-o", "m.hmm")
    rules = rules_from(triples_in(ENGLISH))
    damaged = rules._replace(**{field: damage(getattr(rules, field))})
    save_model(replace(load_model("m.hmm"), lemmas=damaged), "m.hmm")
    assert "damaged" in run("tag", "-m", "m.hmm", "--lemmas", stdin="owls", code=1).err


def test_lemmas_from_a_treetagger_lexicon(run):
    lexicon = CASES / "treetagger-lexicon.tsv"
    run("train-supervised", "--dictionary", lexicon, "-o", "m.hmm", stdin="owls/NNS saw/VBD seen/VBN\n")
    assert tagged_lemmas(run, "mice hid") == ["mouse", "hide"]


@pytest.mark.parametrize("is_added", [False, True])
def test_a_dictionarys_lemma_overrules_the_corpus(run, is_added):
    rows = [("data", "datum"), ("Data", "datum"), ("owls", "owl")] * 20
    corpus = write("c.conllu", "".join(f"1\t{word}\t{lemma}\tNOUN\t_\t_\t_\t_\t_\t_\n\n" for word, lemma in rows))
    run("train-supervised", corpus, "-o", "first.hmm")
    flags = ["--dictionary", write("own.tsv", "data\tNOUN\tdata\n"), *["--init", "first.hmm"] * is_added]
    run("train-supervised", corpus, *flags, "-o", "m.hmm")
    assert tagged_lemmas(run, "Data owls data") == ["data", "owl", "data"]


def test_a_lexicon_of_dummy_lemmas_teaches_none(run):
    run("train-supervised", "--dictionary", write("lexicon", "mice\tNNS -\n"), "-o", "m.hmm", stdin="owls/NNS\n")
    assert load_model("m.hmm").lemmas is None


def test_a_model_without_lemmas_says_so(run):
    run("train-supervised", SAMPLE, "-o", "m.hmm")
    assert "has no lemmas" in run("tag", "-m", "m.hmm", "--lemmas", stdin="Owls", code=1).err


@pytest.mark.parametrize(
    ("text", "lemma"),
    [("He tried to wound her", "wound"), ("He wound the clock", "wind"), ("They have not found it", "find")],
)
def test_an_infinitive_is_not_taken_for_another_verbs_past(english, text, lemma):
    [words] = english.analyze(text)
    assert [word.lemma for word in words if word.form.endswith("ound")] == [lemma]


def test_a_hyphenated_word_follows_its_known_last_part():
    assert lemma_of("out-went", "VERB", "went/VERB/go barks/VERB/bark") == "out-go"


def test_remembering_new_words_changes_no_lemma(monkeypatch):
    sentences = [["Two", "blorfs", "blorfed"], ["She", "blorfs", "the", "wugs"], ["Two", "wugs"]]
    remembering = hmmtag.load("en")
    lemmas = [[word.lemma for word in remembering.annotate([words])[0]] for words in sentences]
    monkeypatch.setattr("hmmtag.lemmas.lemmatizer.MOST_REMEMBERED_BYTES", 0)
    assert [[word.lemma for word in remembering.annotate([words])[0]] for words in sentences] == lemmas
    assert len(remembering._annotator._lemmatizer._finder._remembered) <= 2
