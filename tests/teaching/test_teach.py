"""`teach` from end to end, with a tiny teacher that is made here. `make test-teaching` installs what that needs."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SAMPLE_TEXT, words_of, write

import hmmtag
from hmmtag.teaching import labelling, lesson
from hmmtag.teaching.labelling import held_out_sentences

LINES = SAMPLE_TEXT.read_text(encoding="utf-8").splitlines(keepends=True)
needs_torch = pytest.mark.skipif(not (find_spec("torch") and find_spec("transformers")), reason="needs [teacher]")


@pytest.fixture(scope="session")
def tiny_teacher(tmp_path_factory):
    import torch
    import transformers

    folder = tmp_path_factory.mktemp("teacher")
    letters = "abcdefghijklmnopqrstuvwxyz"
    words = sorted({word for words in hmmtag.tokenize("".join(LINES).lower()) for word in words} | set(letters))
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *words, *(f"##{letter}" for letter in letters)]
    (folder / "vocab.txt").write_text("\n".join(pieces), encoding="utf-8")
    torch.manual_seed(0)
    sizes = {"hidden_size": 32, "intermediate_size": 32, "num_hidden_layers": 1, "num_attention_heads": 2}
    config = transformers.BertConfig(vocab_size=len(pieces), max_position_embeddings=40, **sizes)
    transformers.BertModel(config).save_pretrained(folder)
    return folder


@pytest.fixture
def files(run):
    """A treebank of 40 sentences and more text, raw and labelled. All labels are the bundled model's."""
    run("tag", "--full", "--to", "conllu", "-o", "train.conllu", stdin="".join(LINES[:40]))
    run("tag", "--full", "--to", "conllu", "-o", "labelled.conllu", write("text.txt", "".join(LINES[:200])))


def stopped_once(monkeypatch, kind, name):
    """The method's third call is interrupted. The list gets each call's argument."""
    method, calls = getattr(kind, name), []

    def stopping(self, argument):
        calls.append(argument)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return method(self, argument)

    monkeypatch.setattr(kind, name, stopping)
    return calls


def accuracies(run, model):
    return json.loads(run("evaluate", "-m", model, "labelled.conllu", "--json").out)


@needs_torch
@pytest.mark.usefixtures("files")
def test_a_stopped_run_goes_on_to_the_same_labels(run, tiny_teacher, monkeypatch):
    from hmmtag.teaching import teacher

    monkeypatch.setattr(teacher, "SECONDS_PER_CHECKPOINT", 0)
    monkeypatch.setattr(teacher, "MOST_PASSES", 4)
    monkeypatch.setattr(labelling, "WORDS_PER_FILE", 700)
    hmmtag.teach("train.conllu", text="text.txt", teacher=tiny_teacher, context="words", checkpoint="whole")
    steps, parts = (stopped_once(monkeypatch, teacher.Teacher, name) for name in ("forward", "label"))
    command = "teach", "train.conllu", "--text", "text.txt", "--teacher", tiny_teacher, "-o", "my.hmm", "--json"
    run(*command, code=130)
    assert "--resume" in run(*command, code=2).err
    run(*command, "--resume", code=130)
    assert steps[2] == steps[3] != steps[0]
    done = list(Path("my.hmm.teaching").glob("labels-*"))
    assert done and all(path.read_bytes() == Path("whole", path.name).read_bytes() for path in done)
    summary = json.loads(run(*command, "--resume").out)
    assert parts[2] == parts[3] and all(parts.count(part) == 1 for part in parts[:2])
    assert 0 < summary["teacher_accuracy"] < 1 and summary["held_out_tokens"] > 20
    assert not Path("my.hmm.teaching").exists()
    assert run("tag", "-m", "my.hmm", stdin="The river.").out.startswith("The/DET")


@needs_torch
def test_the_teacher_learns_each_word_of_a_long_sentence(tiny_teacher, monkeypatch, capsys):
    from hmmtag.teaching import teacher

    monkeypatch.setattr(teacher, "HEAD_RATE", 0.05)
    tags = {"the": "D", "river": "N", "qzx" * 30: "LONG", "\u200d": "EMPTY"}
    generator = np.random.default_rng(0)
    corpus = [[(word, tags[word]) for word in generator.choice(list(tags), 50).tolist()] for _ in range(10)]
    hmmtag.teach(corpus, text=words_of(corpus), teacher=tiny_teacher, context="words")
    assert "teacher 100.00%" in capsys.readouterr().err


@needs_torch
@pytest.mark.usefixtures("files")
def test_the_network_learns_every_column_and_tags_without_torch(run):
    lexicon = write("lexicon.tsv", "river\tn\nbridge\tn\nsee\tv\n")
    run("teach", "train.conllu", "--labelled", "labelled.conllu", "--lexicon", lexicon, "-o", "my.hmm")
    run("train-supervised", "train.conllu", "-o", "alone.hmm")
    taught, alone = accuracies(run, "my.hmm"), accuracies(run, "alone.hmm")
    assert taught["all_tags_accuracy"] > 0.9 > alone["all_tags_accuracy"]
    assert "network" in run("inspect", "-m", "my.hmm").out
    script = "import sys, hmmtag; hmmtag.load('my.hmm').analyze('It flows.'); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


@needs_torch
@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("column", ["xpos", "upos+feats"])
def test_any_column_can_be_taught_and_the_seed_fixes_the_result(run, column):
    for name in "first.hmm", "second.hmm":
        run("teach", "train.conllu", "--column", column, "--labelled", "labelled.conllu", "-o", name)
    assert Path("first.hmm").read_bytes() == Path("second.hmm").read_bytes()
    assert accuracies(run, "first.hmm")["accuracy"] > 0.95


@needs_torch
@pytest.mark.usefixtures("files")
def test_a_teacher_that_cannot_be_loaded_is_one_error(run):
    Path("empty").mkdir()
    error = run("teach", "train.conllu", "--text", "text.txt", "--teacher", "./empty", "-o", "my.hmm", code=1).err
    assert error.startswith("./empty: cannot load this teacher") and not Path("my.hmm.teaching").exists()


@needs_torch
@pytest.mark.usefixtures("files")
def test_the_bundled_models_scripts_label_text_and_prune_a_model(tiny_teacher, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from scripts.pretrained import build, label

    label.label("train.conllu", [("a book", ["It", "flows"])], Path("labels.conllu"), str(tiny_teacher))
    assert words_of(hmmtag.read_tagged("labels.conllu")) == [["It", "flows"]]
    model = hmmtag.train_supervised("labelled.conllu")._model
    assert len(build.pruned(model).words) < len(model.words)


@pytest.mark.usefixtures("files")
def test_the_hmm_alone_needs_no_torch_and_holds_no_address(run, monkeypatch):
    monkeypatch.setattr(lesson, "find_spec", lambda name: None)
    assert "[teacher]" in run("teach", "train.conllu", "--text", "text.txt", "-o", "my.hmm", code=1).err
    more = write("more.pos", "Write/VERB to/ADP ann@example.org/X\n")
    flags = "--labelled", "labelled.conllu", "--labelled", more, "--context", "words"
    assert "treebank alone" in run("teach", "train.conllu", *flags, "-o", "my.hmm").err
    assert accuracies(run, "my.hmm")["all_tags_accuracy"] > 0.95
    assert b"ann@" not in Path("my.hmm").read_bytes()


def test_a_worse_student_gives_way_to_the_corpus_own_model(sample):
    wrong = [[(word, "NOUN") for word, _ in sentence] for sentence in sample]
    with pytest.warns(UserWarning, match="the student is worse"):
        hmmtag.teach(sample[:50], labelled=wrong, context="words").save("taught.hmm")
    hmmtag.train_supervised(sample[:50]).save("alone.hmm")
    assert Path("taught.hmm").read_bytes() == Path("alone.hmm").read_bytes()


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give either --text"),
        (["--text", "text.txt", "--labelled", "labelled.conllu"], "give either --text"),
        (["--labelled", "labelled.conllu", "--teacher", "bert"], "--teacher does not apply"),
        (["--labelled", "text.txt"], "found no tags"),
        (["--labelled", "penn.pos"], "the corpus lacks the tags of 2 words"),
        (["--labelled", "labelled.conllu", "--part", "0:10"], "at least 10 tagged sentences"),
    ],
)
def test_what_cannot_work_is_refused(run, flags, message):
    write("penn.pos", "The/DT river/NN\n")
    refusal = run("teach", "train.conllu", *flags, "--context", "words", "-o", "my.hmm", code=None)
    assert refusal.code and message in refusal.err and not Path("my.hmm").exists()


@pytest.mark.parametrize("count", [10, 199, 910, 6000, 100_000])
def test_about_a_tenth_is_held_out_up_to_600_sentences(count):
    assert held_out_sentences(count).sum() == pytest.approx(min(count // 10, 600), rel=0.15)
