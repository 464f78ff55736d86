"""Dialogue, citations, posts and technical text, and what a small treebank must not unlearn."""

import random
import re
import textwrap

import pytest
from support import CASES, write
from tokenizer_support import as_conllu, cut, made_up_words, trained_on_treebank, trained_on_words

import hmmtag
from hmmtag.tokenizer import multiwords


def case(name):
    return (CASES / name).read_text(encoding="utf-8")


@pytest.fixture(params=["bundled", "rules"])
def any_english(request, english):
    return english if request.param == "bundled" else trained_on_words("the - - - / n't 's said nobody")


def test_sentences_of_novels_papers_and_posts(any_english):
    paragraphs = [hmmtag.tokenize(text, any_english) for text in case("cutting/sentences.txt").split("\n\n")]
    assert list(map(len, paragraphs)) == [2, 2, 2, 3, 4, 2, 1]
    assert [words[-1] for words in paragraphs[4]] == ["🎉", ".", "🙂", "."]


@pytest.mark.parametrize(
    "text",
    [
        '"Stop!" Mr. Hale quietly said. | "Why?" I asked. | "Why?" | She asked him again.',
        "'Well...' Tom said. | Good heavens! what a night; is it over? he cried.",
        "Lee, J. (2019) agrees. | It rose. [12] | Then it fell.[citation needed] | It grew.12 | The end.",
        "The U.S. Army left St. Paul for Norvo Ltd. | But Dr. Who stayed.",
        "We won! #final #leeds | Great :) | The end. | #NLP is fun.",
        "— Ты где? — спросил он. | См. рис. 3 в г. Москве. | — Да.",
        "It weighs 35 kg. | Marta was 12. | Tom was not.",
        "1. Open the carton. | 2. Take it out.",
        "He left the U.S. | Marta stayed. | She joined Norvo Inc. | Pavel moved. | A book by J.K. Okafor appeared.",
        "See J. Chem. Phys. 12 and Phys. Rev. Lett. 88 or Proc. Natl. Acad. Sci. USA 99. | Ask Marta. | Pavel left.",
        "We won 🎉 | Then I ❤️ Said things.",
        "We saw that Mount St. Helens erupted.",
        "It weighs 3 lbs. and fits. | Roe v. Wade came later.",
        'It was over.-- | She left. | "Stop!" Ingrid hissed.',
    ],
)
def test_other_shapes_of_them(any_english, text):
    expected = [sentence.replace(" ", "") for sentence in text.split(" | ")]
    assert ["".join(words) for words in hmmtag.tokenize(text.replace(" | ", " "), any_english)] == expected


def test_a_letter_that_is_no_initial_ends_its_sentence():
    assert cut("He took vitamin C. Doctors agree.") == "He took vitamin C. | Doctors agree ."
    assert "|" not in cut("A book by J. Banks was sold.") + cut("The author J. King wrote it.")


def test_a_chinese_quotation_goes_on_before_its_speaker():
    tagger = trained_on_treebank(["他~說~。", "我~不~知道~。", "走~！", "「~走~」"] * 20)
    assert cut("「走！」他說。「走！」我不知道。", tagger) == "「 走 ！ 」 他 說 。 | 「 走 ！ 」 | 我 不 知道 。"


def test_no_word_runs_over_a_line_break_of_a_page(run):
    trained_on_treebank(["天氣~很~好~。", "天~很~大~。", "氣~很~大~。"] * 20).save("zh.hmm")
    page = write("page.html", "<p>天<br>氣很好。</p><p>天\n氣很好。</p>")
    assert run("convert", page, "-m", "zh.hmm", "--to", "tokens").out == "天 氣 很 好 。\n天氣 很 好 。\n"


def test_one_odd_piece_does_not_join_a_sign_to_its_word():
    words = made_up_words(40)
    tagger = trained_on_treebank([*(f"{word}~, {word}~." for word in words), "ab+ cd+ x~."])
    assert cut("ef+ x.", tagger) == "ef + x ."


def test_a_writer_who_uses_no_capitals_still_ends_sentences():
    assert cut("great place! will return", trained_on_words("n't")) == "great place ! | will return"


def test_technical_words_stay_whole(any_english):
    text = case("cutting/tokens.txt")
    assert cut(text, any_english).replace(" |", "").replace(" .", ".").split() == text.split()


@pytest.mark.parametrize(
    "token",
    [
        *("os.path.join", "pd.DataFrame", "System.IO.File", "std::map", "__init__", "python3.11", "2.x", "1.0-rc.1"),
        *("-v", "--no-cache-dir", "/usr/bin/env", "~/.bashrc", "C#", "g++", "SARS-CoV-2", "utf-8", "GPT-3.5", "mp3"),
        *("f***", "sh*t", "&#39;", "@ann.lee", "#2024goals", "b***s***", "$HOME", "TNF-α", "1e-5"),
        *("src/main.rs", "C:\\Users\\me", ".gitignore", "-rf", "-O2"),
    ],
)
def test_other_shapes_of_technical_words(any_english, token):
    assert cut(f"Try ({token}), or {token} now.", any_english) == f"Try ( {token} ) , or {token} now ."


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("the end.Next good.it --and **so** .then", "the end . Next good . it -- and ** so ** . then"),
        ("Node.js's COVID-19-related IL-6's", "Node.js 's COVID-19 - related IL-6 's"),
    ],
)
def test_what_only_resembles_them_is_cut(text, expected):
    assert cut(text, trained_on_words("the - - - n't 's")) == expected


@pytest.mark.parametrize(("count", "expected"), [(5, "IL-6"), (40, "IL - 6")])
def test_only_a_treebank_that_often_cuts_codes_teaches_that(count, expected):
    sentences = [f"a {word.upper()}~-~{number} b~." for number, word in enumerate(made_up_words(count))]
    assert cut("IL-6", trained_on_treebank(sentences)) == expected


def test_some_hyphenated_pronouns_teach_them_all():
    tagger = trained_on_treebank(["Où vont~-ils ?", "Que dit~-il au rendez-vous ?"])
    expected = "Où vont -elles ? | Que veux -tu ? | Viendra -t-elle demain ? | Tais -toi !"
    assert cut(case("cutting/french.txt"), tagger) == expected
    assert cut("donne-le-moi rendez-vous Aix-en-Provence", tagger) == "donne -le -moi rendez-vous Aix-en-Provence"


def test_a_clitic_is_learnt_for_its_whole_class_in_any_language():
    hosts, others, pronouns = made_up_words(120), made_up_words(120, seed=1), ["mi", "ru", "lo", "ne", "su", "ra"]
    nouns = ["ka", "bo", "zi", "de", "fu", "go"]
    sentences = [
        f"{host}~-{pronouns[number % 4]} {pronouns[number % 6]} {other}-{nouns[number % 4]} {nouns[number % 6]}~."
        for number, (host, other) in enumerate(zip(hosts, others))
    ]
    conllu = re.sub(rf"(\t-?(?:{'|'.join(pronouns)})\t_\t)\w+", r"\1PRON", as_conllu(sentences))
    tagger = hmmtag.train_supervised(write("own.conllu", conllu))
    assert cut("dadada-su bebebe-ra dadada-fu", tagger) == "dadada -su bebebe -ra dadada-fu"


def test_a_rare_clitic_leaves_other_gaps_unscored(monkeypatch):
    words = made_up_words(3000)
    words[:12] = [f"{word}que={word}+que" for word in words[:12]]
    conllu = as_conllu([" ".join(words[start : start + 15]) + "~." for start in range(0, len(words), 15)])
    tagger = hmmtag.train_supervised(write("own.conllu", conllu.replace("\tque\t_\tX", "\tque\t_\tCCONJ")))
    scored, kind = [], multiwords.WordBreaks
    monkeypatch.setattr(multiwords, "WordBreaks", lambda *given: scored.extend(kind(*given).table()) or kind(*given))
    assert cut("mamamama nononono lalalaque", tagger) == "mamamama nononono lalala que"
    assert len(scored) == 1
    # Nor is a piece scored when it comes again.
    assert cut("nonononoque lalalaque", tagger) == "nononono que lalala que"
    assert len(scored) == 2


@pytest.mark.parametrize("train", [trained_on_words, lambda text: trained_on_treebank([text.replace(" .", "~.")] * 5)])
def test_german_ordinals_and_short_forms(train):
    tagger = train("Er kam heute an , die Tür war zu .")
    assert len(hmmtag.tokenize(case("cutting/german.txt"), tagger)) == 2
    assert len(hmmtag.tokenize("Hr. Meier war 12. Die Tür war zu.", tagger)) == 2


@pytest.fixture
def japanese():
    generator = random.Random(0)
    nouns = ["雨", "外", "私", "家", "彼", "ホテル", "サービス", "ガイド", "重さ", "キロ", "本当"]
    patterns = ["{}~の~{}~は~とても~良かった~。", "{}~が~{}~に~帰った~。", "{}~は~1.5~{}~です~。"]
    sentences = [generator.choice(patterns).format(*generator.choices(nouns, k=2)) for _ in range(60)]
    return trained_on_treebank([*sentences, "「~雨~。~私~は~家~に~帰った~」~と~彼~は~聞いた~。"])


def test_one_odd_sentence_does_not_stop_japanese_sentences_ending(japanese):
    paragraphs = case("cutting/japanese.txt").split("\n\n")
    assert [len(hmmtag.tokenize(text, japanese)) for text in paragraphs] == [3, 1, 1, 1]
    assert len(hmmtag.tokenize("「雨。」とても良かった。", japanese)) == 2


@pytest.mark.parametrize(
    ("typed", "usual"),
    [("ｶﾞｲﾄﾞのｻｰﾋﾞｽは良かった｡", "ガイドのサービスは良かった。"), ("重さは１．５キロです。", "重さは1.5キロです。")],
)
def test_narrow_and_wide_forms_are_cut_and_tagged_as_the_usual_ones(japanese, typed, usual):
    [found], [expected] = japanese.analyze(typed), japanese.analyze(usual)
    assert [word.tag for word in found] == [word.tag for word in expected]
    assert japanese.score([word.form for word in found]) == japanese.score([word.form for word in expected])


def test_raw_evaluation_puts_no_space_between_japanese_sentences(run, japanese):
    japanese.save("own.hmm")
    gold = write("gold.conllu", as_conllu(["ホテ", "ル~の~雨~は~とても~良かった~。"]))
    assert '"token_f1": 1.0' not in run("evaluate", gold, "-m", "own.hmm", "--raw", "--json").out


def test_a_line_break_in_a_script_without_spaces_stands_for_nothing(run):
    sentence = "這~所~大學~位於~城市~的~中心~，~學生~來自~許多~國家~。"
    trained_on_treebank([sentence] * 5).save("own.hmm")
    flags = "-m", "own.hmm", "--from", "text", "--to", "conllu"
    line = sentence.replace("~", "")
    for text in case("cutting/wrapped-chinese.txt"), textwrap.fill(line, 2):
        assert run("tag", *flags, stdin=text).out == run("tag", *flags, stdin=line).out


def test_an_unknown_word_loses_the_marks_that_its_corpus_never_uses():
    rows = ["Romani Romanus PROPN", "milites miles NOUN", "regem rex NOUN", "non non ADV", "viderunt video VERB"]
    rows += ["aër aër NOUN", "aer aer X", ". . PUNCT"]
    conllu = "".join(f"{number} {row} _ _ _ _ _ _\n" for number, row in enumerate(rows, 1)).replace(" ", "\t")
    tagger = hmmtag.train_supervised(write("own.conllu", (conllu + "\n") * 3))
    marked, plain = ([(word.tag, word.lemma) for word in words] for words in tagger.analyze(case("tagging/latin.txt")))
    assert marked == plain
    assert [(word.tag, word.lemma) for word in tagger.analyze("āër")[0]] == [("NOUN", "aër")]


def test_mentions_are_names_and_no_word_with_letters_is_punctuation(sample):
    tagger = hmmtag.train_supervised(sample)
    posts = [["@AcmeAir", "I", "lost", "it", "#neveragain"], ["Ask", "@bob_smith", "(", "--x", "=y="]]
    first, second = tagger.predict(posts)
    assert first[0] == second[1] == "PROPN"
    assert "PUNCT" not in [first[-1], *second[-2:]]


def test_a_new_word_with_a_capital_is_no_interjection_unless_it_is_drawn_out():
    rest = [(",", "PUNCT"), ("go", "VERB"), ("to", "ADP")]
    words = [word.title() for word in made_up_words(40)]
    tagger = hmmtag.train_supervised([[(word, "INTJ"), *rest, (f"{word}s", "PROPN")] for word in words])
    first, second = tagger.predict([["Dadada", ",", "go"], ["Daaada", ",", "go"]])
    assert first[0] != second[0] == "INTJ"


def test_an_acronym_loses_its_ending(english):
    assert [word.lemma for word in english.analyze("GPUs and MP3s at 3 MHz")[0][::2]] == ["GPU", "MP3", "3"]
