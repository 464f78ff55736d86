"""From raw text to sentences, words, tags and lemmas, by UD's scorer. With --udpipe, beside UDPipe 1 as well."""

import gzip
import io
import sys
import zipfile

from udtools import udeval

import hmmtag
from benchmarks.common import DATA, HMMTAG, SCRATCH, TREEBANKS, measure, publish, scratch_file, ud_path

BESIDE_UDPIPE = ("Hebrew-HTB", "Hungarian-Szeged", "Tamil-TTB")
SCORES = ("Tokens", "Words", "Sentences", "UPOS", "Lemmas")
NOVELS = ("austen-emma", "carroll-alice", "chesterton-thursday", "melville-moby_dick")


def read_text(path):
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode()


def raw_text(conllu, separator):
    """The `# text` lines, with a paragraph break only where the treebank marks one."""
    parts = []
    for line in conllu.split("\n"):
        if line.startswith(("# newpar", "# newdoc")):
            parts.append("\n\n")
        elif line.startswith("# text ="):
            parts.append(line.removeprefix("# text =").strip() + separator)
    return "".join(parts).strip() + "\n"


def for_scorer(conllu):
    """The scorer wants a tree, so each word hangs from the one before."""
    rows = [line.split("\t") for line in conllu.split("\n")]
    for row in rows:
        if row[0].isdigit():
            row[6:9] = [str(int(row[0]) - 1), "dep", "_"]
    return udeval.load_conllu(io.StringIO("\n".join(map("\t".join, rows))), "", {})


def scores(gold, output):
    result = udeval.evaluate(for_scorer(gold), for_scorer(output))
    has_lemmas = any(line.split("\t")[2:3] not in ([], ["_"]) for line in gold.split("\n"))
    return [f"{100 * result[name].f1:.2f}" if has_lemmas or name != "Lemmas" else "" for name in SCORES]


def gold_and_text(name):
    treebank, _, split = TREEBANKS[name]
    gold = read_text(ud_path(treebank, split))
    return gold, scratch_file("raw.txt", raw_text(gold, "" if name.startswith("Chinese") else " "))


def trained(name):
    """The command that tags raw text on standard input."""
    treebank, split, _ = TREEBANKS[name]
    model = SCRATCH / f"{treebank}.hmm"
    measure(HMMTAG, "train-supervised", ud_path(treebank, split), "-o", model)
    lemmas = [] if name.startswith("Thai") else ["--lemmas"]
    return [HMMTAG, "tag", "-m", model, "--from", "text", "--to", "conllu", *lemmas]


def score_treebanks():
    rows = [["Treebank", *SCORES]]
    for name in TREEBANKS:
        command = trained(name)
        gold, text = gold_and_text(name)
        rows.append([name, *scores(gold, measure(*command, stdin=text, keep_output=True).output)])
    publish("treebanks", rows)


def score_other_english():
    """EWT's model, which `score_treebanks` has trained, on text of other kinds."""
    model = SCRATCH / "en_ewt.hmm"
    tagger = hmmtag.load(model)
    gold = read_text(ud_path("en_gum", "dev"))
    text = scratch_file("raw.txt", raw_text(gold, " "))
    output = measure(HMMTAG, "tag", "-m", model, "--from", "text", "--to", "conllu", stdin=text, keep_output=True)
    rows = [["Text", "Measure", "Percent"], ["GUM dev", "Sentence F1", scores(gold, output.output)[2]]]
    counts = {}
    with zipfile.ZipFile(DATA / "nltk_data/corpora/gutenberg.zip") as books:
        for name in NOVELS:
            sentences = hmmtag.tokenize(books.read(f"gutenberg/{name}.txt").decode("latin-1"), tagger)
            initials = [next(filter(str.isalnum, "".join(words)), "") for words in sentences]
            counts[f"`{name}`"] = sum(map(str.islower, initials)), len(initials)
    counts["The four novels"] = tuple(map(sum, zip(*counts.values())))
    for name, (lower, total) in counts.items():
        rows.append([name, "Sentences whose first word is in lower case", f"{100 * lower / total:.2f}"])
    publish("other-english", rows)


def score_udpipe():
    from benchmarks import udpipe

    rows = [["Treebank", *SCORES]]
    for name in BESIDE_UDPIPE:
        treebank, split, _ = TREEBANKS[name]
        path = ud_path(treebank, split)
        command = udpipe.trained(path.name.partition(".")[0], read_text(path))
        gold, text = gold_and_text(name)
        rows.append([name, *scores(gold, measure(*command, stdin=text, keep_output=True).output)])
    publish("udpipe", rows)


if __name__ == "__main__":
    score_treebanks()
    score_other_english()
    if "--udpipe" in sys.argv:
        score_udpipe()
