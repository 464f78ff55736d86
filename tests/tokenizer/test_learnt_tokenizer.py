"""What a model learns from the raw text of CoNLL-U."""

import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
from tokenizer_support import cut, made_up_words, trained_on_treebank, treebank_with_everything

import hmmtag
from hmmtag.base.errors import HmmtagError
from hmmtag.storage.loading import load_model, save_model
from hmmtag.text.chunks import Chunk
from hmmtag.tokenizer.conventions import PLAIN_BREAK, TokenRewrite
from hmmtag.tokenizer.multiwords import rewritten
from hmmtag.tokenizer.training import rewrites_between

WORDS = made_up_words(150)
EVERYTHING = "Il parle du zuzuzu; Tatatándolo av. des pipipis, mange des pipipis. 猫も走った。"
EVERYTHING_CUT = "Il parle de le zuzuzu ; | Tatatando lo av. de les pipipis , mange des pipipis . | 猫 も 走った 。"


def test_one_sentence_is_enough_to_be_cut_as_it_was():
    tagger = trained_on_treebank(["Dit~-il au=à+le chat dell'=di+l'~acqua~, n°~3~."])
    assert cut("Dit-il au chat dell'acqua, n°3.", tagger) == "Dit -il à le chat di l' acqua , n° 3 ."


def test_a_multiword_token_keeps_its_capitals_and_apostrophe():
    tagger = trained_on_treebank(["im=in+dem Haus don't=do+n't~."])
    assert cut("Im IM Don’t", tagger) == "In dem IN DEM Do n’t"


def test_a_spelling_with_capitals_may_have_other_words():
    tagger = trained_on_treebank(["Des chats des=de+les rues des=de+les villes~."])
    assert cut("Des des DES", tagger) == "Des de les DE LES"


@pytest.mark.parametrize(
    ("pattern", "text", "expected"),
    [
        ("{0}ándolo={0}ando+lo", "mamamándolo", "mamamando lo"),
        ("wa{0}=wa+{0}", "wadadada", "wa dadada"),
        ("l{0}=l+h_+{0}", "ldadada", "l h_ dadada"),
        ("{0}m={0}_+sl+_hm", "dadadam", "dadada_ sl _hm"),
        ("{0}-se={0}+se", "dadada-se", "dadada se"),
        ("{0}~-ci", "dadada-ci dadada-bebebe", "dadada -ci dadada-bebebe"),
    ],
)
def test_new_tokens_are_cut_like_those_that_were_seen(pattern, text, expected):
    pairs = zip(WORDS, made_up_words(150, seed=1))
    tagger = trained_on_treebank([f"{pattern.format(word)} {other} {other}-{word}~." for word, other in pairs])
    assert cut(f"{text} bebebe", tagger) == f"{expected} bebebe"


def test_rewrites_lead_from_a_token_to_its_words():
    generator = random.Random(0)

    def letters():
        return "".join(generator.choices("abc", k=generator.randint(1, 4)))

    for _ in range(2000):
        token = letters() + letters()
        words = [letters() for _ in range(generator.randint(2, 3))]
        assert rewritten(token, rewrites_between(token, words)) == words


def test_a_script_without_spaces_is_learnt_even_if_its_spacing_was_not_recorded():
    generator = random.Random(0)
    nouns = made_up_words(40, consonants="山川田中本日", vowels="人大木水火土")
    sentences = ["{}~が~{}~を~見た~。".format(*generator.choices(nouns, k=2)) for _ in range(100)]
    expected = f"{nouns[0]} が 山山山 を 見た 。 | {nouns[1]} を 見た 。"
    for has_spacing in (True, False):
        tagger = trained_on_treebank(sentences, has_spacing)
        assert cut(expected.replace(" ", "").replace("|", ""), tagger) == expected
        assert "www.example.org" in cut("山人がwww.example.orgを見た", tagger).split()


def test_a_corpus_without_spacing_teaches_only_its_multiword_tokens():
    sentences = ["Va al=a+il fig. 3 dell'=di+l'~acqua~, ecc. Poi~."] * 20
    tagger = trained_on_treebank(sentences, has_spacing=False)
    assert cut("Va al mare, dell'isola. Poi fig. 2.", tagger) == "Va a il mare , di l' isola . | Poi fig. 2 ."


def test_slips_teach_nothing():
    tagger = trained_on_treebank(["Now *lets=let+s go~."] * 5)
    assert cut("He lets go.", tagger) == "He lets go ."


def test_missing_marks_do_not_teach_a_model_to_cut_at_every_capital():
    generator = random.Random(0)
    sentences = []
    for _ in range(400):
        first, middle, name, last = generator.choices(WORDS, k=4)
        sentences.append(f"{first.title()} {middle} {name.title()} {last}{generator.choice(['', '~.'])}")
    text = " ".join(sentence.replace("~.", "") + "." for sentence in sentences[:50])
    assert len(hmmtag.tokenize(text, trained_on_treebank(sentences))) == 50


def test_where_no_sentence_has_a_mark_its_words_show_the_end():
    generator = random.Random(0)
    sentences = [" ".join([*generator.choices(WORDS, k=generator.randint(1, 6)), "khrap"]) for _ in range(200)]
    tagger = trained_on_treebank(sentences + ["1~% khrap"] * 20)
    assert cut("dadada bebebe khrap fififi khrap", tagger) == "dadada bebebe khrap | fififi khrap"


def test_all_that_is_learnt_is_saved_pickled_and_kept_by_train_em(run):
    trained_on_treebank(treebank_with_everything()).save("first.hmm")
    run("train-em", "--init", "first.hmm", "--iterations", 1, "-o", "second.hmm", stdin="猫も猫が寝た。 du chat\n")
    for name in ("first.hmm", "second.hmm"):
        assert cut(EVERYTHING, hmmtag.load(name)) == EVERYTHING_CUT

    model = load_model("first.hmm")
    chunk = Chunk(EVERYTHING.encode(), "")
    words = model.splitter().split(chunk, "text").words.tolist()
    assert pickle.loads(pickle.dumps(model)).splitter().split(chunk, "text").words.tolist() == words


def test_a_long_text_with_no_break_is_cut():
    """Time that was quadratic in the length would not end."""
    tagger = trained_on_treebank(["猫~が~寝た~猫~が~寝た~猫~が~寝た"] * 20)
    [words] = hmmtag.tokenize("猫が寝た" * 30_000, tagger)
    assert (len(words), set(words)) == (90_000, {"猫", "が", "寝た"})


@pytest.mark.parametrize(
    "damage",
    [
        {"usages": np.zeros(1, np.int64)},
        {"rewrites": []},
        {"rewrites": [PLAIN_BREAK, TokenRewrite("a", "b\tc")]},
        {"multiwords": {"du": ["de", ""]}},
    ],
)
def test_a_damaged_tokeniser_is_refused(damage):
    trained_on_treebank(["du=de+le chat~."]).save("good.hmm")
    model = load_model("good.hmm")
    save_model(replace(model, tokenizer=model.tokenizer._replace(**damage)), "bad.hmm")
    with pytest.raises(HmmtagError, match="damaged"):
        hmmtag.load("bad.hmm")
