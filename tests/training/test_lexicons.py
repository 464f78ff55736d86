"""`--lexicon`, on invented languages in which nothing but the lexicon can tell about a new word."""

import json
import pickle
import random
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from support import write

import hmmtag
from hmmtag.formats.word_lists.lexicons import CorpusWords, LexiconFiles
from hmmtag.text.strings import Strings
from hmmtag.tokenizer._decisions import TokenStarts
from hmmtag.tokenizer.characters import Characters, Lexicon

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.text.chunks.LayoutNote")

SYLLABLES = [consonant + vowel for consonant in "bdgklmnprst" for vowel in "aéiou"]
STEMS = random.Random(0).sample(["".join(three) for three in product(SYLLABLES, repeat=3)], 400)
# The tag, the features, the lexicon's label, and what the lemma adds to the form.
KINDS = [
    ("NOUN", "Number=Sing", "n;sg", ""),
    ("NOUN", "Number=Plur", "n;pl", "m"),
    ("VERB", "Tense=Past", "v;pst", "r"),
]
WORDS = [(stem, *KINDS[number % 3]) for number, stem in enumerate(STEMS)]
SEEN, NEW = WORDS[:340], WORDS[340:]
ENTRIES = [(form, label, form + added) for form, _, _, label, added in WORDS]


def conllu(sentences, space="_"):
    """Of words, each a form, lemma, tag and features."""
    return "".join(
        "".join(f"{n}\t{form}\t{lemma}\t{tag}\t_\t{feats}\t_\t_\t_\t{space}\n" for n, (form, lemma, tag, feats) in rows)
        + "\n"
        for rows in (enumerate(words, 1) for words in sentences)
    )


def corpus_of(words, name="corpus.conllu"):
    return write(name, conllu([[(form, form + added, tag, feats)] for form, tag, feats, _, added in words]))


def table(rows, delimiter="\t", name="lexicon.txt"):
    return write(name, "".join(delimiter.join(row) + "\n" for row in rows))


def scores(tagger):
    found = hmmtag.evaluate(tagger, corpus_of(NEW, "new.conllu"))
    return found.accuracy, found.all_tags_accuracy, found.lemma_accuracy


def test_tags_features_and_lemmas_of_new_words_follow_the_lexicon():
    assert max(scores(hmmtag.train_supervised(corpus_of(SEEN)))) < 0.8
    tagger = hmmtag.train_supervised(corpus_of(SEEN), lexicon=table(ENTRIES))
    assert scores(tagger) == (1, 1, 1)
    assert sorted(tagger.tags) == ["NOUN", "VERB"]


def test_the_model_keeps_the_lexicon(run):
    run("train-supervised", corpus_of(SEEN), "--lexicon", table(ENTRIES), "-o", "first.hmm")
    assert scores(pickle.loads(pickle.dumps(hmmtag.load("first.hmm")))) == (1, 1, 1)
    # The guesser is kept for a few more sentences, and trained again for many.
    for size in 3, 200:
        run("train-supervised", corpus_of(SEEN[:size]), "--init", "first.hmm", "-o", "second.hmm")
        assert scores(hmmtag.load("second.hmm")) == (1, 1, 1)
    assert "in the lexicon" in run("inspect", "-m", "first.hmm", "--word", NEW[0][0]).out


def test_several_lexicons_each_give_their_part():
    labels = table([(form, label) for form, label, _ in ENTRIES], name="labels.tsv")
    lemmas = table([(lemma, form) for form, _, lemma in ENTRIES], name="lemmas.tsv")
    assert scores(hmmtag.train_supervised(corpus_of(SEEN), lexicon=[labels, Path(lemmas)])) == (1, 1, 1)


def test_a_listed_lemma_needs_no_rewrite_that_training_saw():
    tagger = hmmtag.train_supervised(corpus_of(SEEN), lexicon=table([*ENTRIES, ("wénté", "v;pst", "wègo")]))
    assert [word.lemma for [word] in tagger.annotate([["wénté"], ["Wénté"]])] == ["wègo", "wègo"]


def test_a_list_of_base_forms_says_which_lemmas_exist():
    forms = [stem + "s" for stem in STEMS]
    lemmas = [stem + "mr"[number % 2] for number, stem in enumerate(STEMS)]
    rows = [[(form, lemma, "VERB", "_")] for form, lemma in zip(forms, lemmas)]
    corpus = write("corpus.conllu", conllu(rows[:340] + [[(lemma, lemma, "VERB", "_")] for lemma in lemmas[:50]]))
    tagger = hmmtag.train_supervised(corpus, lexicon=table(zip(lemmas)))
    assert [word.lemma for [word] in tagger.annotate([[form] for form in forms[340:]])] == lemmas[340:]


def test_shuffled_labels_leave_the_tags_as_they_were():
    labels = random.Random(1).sample([label for _, label, _ in ENTRIES], len(ENTRIES))
    text = [[form] for form, *_ in NEW]
    tagger = hmmtag.train_supervised(corpus_of(SEEN), lexicon=table(zip(STEMS, labels)))
    assert tagger.tag_sents(text) == hmmtag.train_supervised(corpus_of(SEEN)).tag_sents(text)


def test_check_takes_a_lexicon(run):
    found = run("check", corpus_of(SEEN), "--folds", 2, "--lexicon", table(ENTRIES), "--json")
    assert json.loads(found.out)["accuracy"] == 1
    assert "note: lexicon.txt: read its columns as form,label,lemma; the corpus has 340 of its 400 words" in found.err
    assert hmmtag.check(corpus_of(SEEN), folds=2, lexicon=table(ENTRIES)).accuracy == 1


def read(name, columns=(), words=SEEN):
    pairs = [(form, form + added) for form, *_, added in words]
    corpus = CorpusWords.of([form for form, _ in pairs], np.arange(len(pairs), dtype=float), pairs)
    [entries] = LexiconFiles.of([name], columns).read(corpus)
    return entries


@pytest.mark.parametrize("delimiter", ["\t", ",", " ", "  "])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_the_corpus_tells_which_column_is_which(delimiter, order):
    entries = read(table([[row[column] for column in order] for row in ENTRIES], delimiter))
    assert list(zip(entries.forms, entries.labels[0], entries.lemmas)) == ENTRIES


@pytest.mark.parametrize("style", ["d", ",d", ".1f", ".3E"])
def test_of_several_numbers_the_count_follows_the_corpus(style):
    entries = read(table([(str(999 - n), form, format(100 * n, style), "7") for n, form in enumerate(STEMS)]))
    assert entries.counts == [100 * n for n in range(len(STEMS))]
    assert not any(entries.lemmas)


@pytest.mark.parametrize(
    ("endings", "labels"),
    [
        (["/AB", ""], ["/AB", "/"]),
        (["/12\t345", "\t6"], ["/12 345", "/6"]),
        (["/S. po:nom is:fem", " po:adv"], ["/S. po:nom is:fem", "/po:adv"]),
    ],
)
def test_all_that_follows_a_word_of_hunspell_is_its_label(endings, labels):
    entries = read(write("x.dic", "400\n" + "".join(f"{form}{endings[n % 2]}\n" for n, form in enumerate(STEMS))))
    assert (entries.forms[1:], entries.labels[0][1:3]) == (STEMS, labels)


def test_a_word_is_found_with_or_without_its_ligature():
    lexicon = table([*ENTRIES, ("soeur", "n;pl", "soeurm"), ("kœp", "v;pst", "kœpr")])
    [[noun], [verb]] = hmmtag.train_supervised(corpus_of(SEEN), lexicon=lexicon).annotate([["sœur"], ["koep"]])
    assert (noun.tag, noun.lemma, verb.tag, verb.lemma) == ("NOUN", "sœurm", "VERB", "koepr")


@pytest.mark.parametrize("line", ["{} {}", "{}_{}", "{} {} 12", "{} {}\tN"])
def test_a_space_stays_inside_a_word_where_the_corpus_has_such_words(line):
    words = [(f"{stem[:2]} {stem[2:]}", "") for stem in STEMS]
    lexicon = write("x.txt", "".join(line.format(stem[:2], stem[2:]) + "\n" for stem in STEMS))
    assert read(lexicon, words=words).forms == [form for form, _ in words]


def test_named_columns_are_taken_at_their_word():
    entries = read(table(ENTRIES), ["lemma,skip,form"])
    assert (entries.lemmas, entries.labels) == (STEMS, [])


@pytest.mark.parametrize(
    ("content", "flags", "code", "message"),
    [
        ("alpha\nbeta\n", [], 1, "x.txt: the corpus has only 0 of its 2 words"),
        ("\n\n", [], 1, "x.txt: the lexicon is empty"),
        (f"{STEMS[0]}\n", ["--lexicon-columns", "form,label"], 1, "it has 1 column"),
        (f"{STEMS[0]}\tn\n", ["--lexicon-columns", "form,count"], 1, "column 2 has no counts"),
        ("", ["--lexicon-columns", "word,tag"], 2, "from form, label, lemma, count, skip"),
        ("", ["--lexicon-columns", "form"] * 2, 2, "once for all the lexicons, or once for each"),
        ("", ["--init", "en"], 2, "--lexicon does not apply with --init"),
    ],
)
def test_errors(run, content, flags, code, message):
    lexicon = write("x.txt", content)
    found = run("train-supervised", corpus_of(SEEN[:9]), "--lexicon", lexicon, *flags, "-o", "x.hmm", code=code)
    assert message in found.err
    assert not Path("x.hmm").exists()


@pytest.mark.parametrize("command", [["train-supervised", "-o", "x.hmm"], ["check"]])
def test_a_dictionary_in_other_tags_is_pointed_to_the_lexicon(run, command):
    other = table([(form, label[0]) for form, label, _ in ENTRIES])
    assert "--lexicon" in run(*command, corpus_of(SEEN[:20]), "--dictionary", other, code=1).err
    run(*command, corpus_of(SEEN[:20]), "--dictionary", table([(form, tag.lower()) for form, tag, *_ in NEW]))


def trained_to_cut(units, inside, between):
    """Taggers without and with a lexicon, and sentences of words that only the lexicon has."""
    generator = random.Random(0)
    words = list({inside.join(generator.sample(units, generator.randint(2, 3))): None for _ in range(900)})
    space = "_" if between else "SpaceAfter=No"
    sentences = [[(word, "_", "X", "_") for word in generator.sample(words[:800], 6)] for _ in range(150)]
    corpus = write("corpus.conllu", conllu(sentences, space))
    taggers = [hmmtag.train_supervised(corpus, lexicon=lexicon) for lexicon in (None, table(zip(words)))]
    return taggers, [words[first : first + 5] for first in range(800, 880, 5)]


HANZI = list(map(chr, range(0x4E00, 0x4F00)))


@pytest.mark.parametrize(("units", "inside", "between"), [(HANZI, "", ""), (STEMS[:256], " ", " ")])
def test_text_is_cut_into_the_listed_words(units, inside, between):
    (plain, helped), sentences = trained_to_cut(units, inside, between)
    helped.save("helped.hmm")

    def cut_by(tagger):
        return [[word.form for found in tagger.analyze(between.join(words)) for word in found] for words in sentences]

    assert cut_by(hmmtag.load("helped.hmm")) == sentences
    assert sum(map(list.__eq__, cut_by(plain), sentences)) < len(sentences) / 2


# What a path pays for a letter that is not listed, and the feature that says where the likeliest path cuts.
UNLISTED_COST, IS_CUT_COLUMN = 20, 62


def test_the_likeliest_path_is_that_of_brute_force():
    generator = random.Random(0)
    words = sorted({"".join(generator.choices(HANZI[:3], k=generator.randint(1, 4))) for _ in range(20)})
    counts = [generator.randint(1, 9) ** 4 for _ in words]
    lexicon = table(zip(words, map(str, counts)))
    listed = hmmtag.train_supervised([[(word, "X") for word in words]], lexicon=lexicon)._model.external_lexicon
    costs = dict(zip(words, np.rint(-np.log((np.array(counts) + 1) / (sum(counts) + len(counts))))))

    def cost_of(text, is_cut):
        parts = "".join(" " * cut + letter for cut, letter in zip(is_cut, text)).split()
        return sum(costs.get(part, UNLISTED_COST if len(part) == 1 else np.inf) for part in parts)

    texts = ["".join(generator.choices(HANZI[:3], k=7)) for _ in range(30)]
    no_words = Lexicon(Strings.of([]), 0)
    gaps = TokenStarts(Characters(Strings.of(texts)), np.zeros(8 * len(texts), np.uint8), no_words, listed)
    cuts = gaps.features(np.arange(6 * len(texts)), no_words)[:, IS_CUT_COLUMN].reshape(-1, 6).tolist()
    for text, is_cut in zip(texts, cuts):
        assert cost_of(text, [1, *is_cut]) == min(cost_of(text, other) for other in product([0, 1], repeat=7))
