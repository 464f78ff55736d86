import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example
from support import ROOT, write
from tokenizer_support import made_up_words, trained_on_treebank

import hmmtag
import hmmtag.api.spacy_component


@pytest.fixture(scope="module")
def nlp():
    nlp = spacy.blank("en")
    nlp.add_pipe("hmmtag", config={"model": "en"})
    return nlp


def columns(doc):
    return [(token.text, token.pos_, token.tag_, str(token.morph), token.lemma_) for token in doc]


def test_every_column_is_filled_and_white_space_is_skipped(nlp):
    found = columns(nlp("The  geese\nflew."))
    assert found[2] == ("geese", "NOUN", "NNS", "Number=Plur", "goose")
    assert [pos for _, pos, *_ in found] == ["DET", "SPACE", "NOUN", "SPACE", "VERB", "PUNCT"]


def test_sentence_bounds_are_obeyed_and_kept(nlp, english):
    words = ["I", "saw", "the", "Book", "a", "flight", "to", "Like", "it"]
    starts = [True, False, False, True, False, False, False, True, False]
    doc = nlp(Doc(nlp.vocab, words, sent_starts=starts))
    assert [[token.pos_ for token in part] for part in doc.sents] == english.predict([words[:3], words[3:7], words[7:]])
    assert [token.pos_ for token in doc] != english.predict([words])[0]


def test_pipe_gives_what_single_calls_give(nlp):
    texts = ["Dogs bark. Cats don't.", "", " \n", 'She said: "Go." We went.'] * 3
    assert list(map(columns, nlp.pipe(texts, batch_size=5))) == [columns(nlp(text)) for text in texts]


def test_a_saved_pipeline_brings_its_model():
    hmmtag.train_supervised([[("owls", "N"), ("hoot", "V")]]).save("own.hmm")
    nlp = spacy.blank("en")
    nlp.add_pipe("hmmtag", config={"model": "own.hmm"})
    nlp.to_disk("pipeline")
    pickled = pickle.dumps(nlp.get_pipe("hmmtag"))
    Path("own.hmm").unlink()
    assert [(token.pos_, token.tag_) for token in spacy.load("pipeline")("owls hoot")] == [("", "N"), ("", "V")]
    assert pickle.loads(pickled)(nlp.make_doc("hoot"))[0].tag_ == "V"


def test_a_token_of_several_words_gets_the_labels_of_its_main_word():
    rows = ["1-2 au _ _", "1 à à ADP", "2 le le DET", "3 lit lit NOUN", "4-5 dela _ _", "4 de de ADP", "5 là là ADV"]
    corpus = "".join(row.replace(" ", "\t") + "\t_" * 6 + "\n" for row in rows)
    hmmtag.train_supervised(write("own.conllu", corpus + "\n")).save("own.hmm")
    nlp = spacy.blank("fr")
    nlp.add_pipe("hmmtag", config={"model": "own.hmm"})
    assert [(token.pos_, token.lemma_) for token in nlp("au lit dela")] == [
        ("ADP", "à"),
        ("NOUN", "lit"),
        ("ADV", "là"),
    ]


def test_a_token_that_is_sometimes_several_words_is_read_in_its_context():
    trained_on_treebank([f"parle des=de+les {word}~, mange des {word}~." for word in made_up_words(30)]).save("own.hmm")
    nlp = spacy.blank("fr")
    nlp.add_pipe("hmmtag", config={"model": "own.hmm", "dictionary": {"de": {"X": "of"}}})
    assert [token.lemma_ for token in nlp("parle des chats, mange des chats.") if token.text == "des"] == ["of", "des"]


def test_sentence_bounds_are_set_where_there_are_none(nlp):
    doc = nlp('\n"Is it late?" Marta asked.  Dr. Lee nodded.\n\nThe end')
    assert [part.text.strip() for part in doc.sents] == ['"Is it late?" Marta asked.', "Dr. Lee nodded.", "The end"]


def test_a_dictionary_is_obeyed_and_saved_with_the_pipeline():
    nlp = spacy.blank("en")
    nlp.add_pipe("hmmtag", config={"dictionary": str(write("words.tsv", "geese\tPROPN\tGeese\n"))})
    nlp.to_disk("pipeline")
    Path("words.tsv").unlink()
    goose = spacy.load("pipeline")("The geese flew.")[1]
    assert (goose.pos_, goose.lemma_) == ("PROPN", "Geese")


def test_evaluate_scores_each_column(nlp):
    gold = {"pos": ["NOUN", "NOUN"], "tags": ["NNS", "VBD"], "lemmas": ["goose", "flee"], "sent_starts": [1, -1]}
    scores = nlp.evaluate([Example.from_dict(nlp.make_doc("geese flew"), gold | {"morphs": ["Number=Plur", "A=B"]})])
    found = [scores[name] for name in ("pos_acc", "tag_acc", "lemma_acc", "morph_acc", "sents_f")]
    assert found == [0.5, 1, 0.5, 0.5, 1]


def test_the_default_model_is_refused_in_another_language():
    with pytest.raises(hmmtag.HmmtagError, match="hmmtag download fr"):
        spacy.blank("fr").add_pipe("hmmtag")


def test_spacy_finds_the_component_by_its_entry_point():
    script = "import spacy; nlp = spacy.blank('en'); nlp.add_pipe('hmmtag'); print(nlp('Owls')[0].lemma_)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "owl\n"


def test_hmmtag_imports_neither_spacy_nor_pandas():
    script = "import hmmtag, sys; hmmtag.load('en').table(['Hi.']); print({'spacy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT) == "set()\n"
