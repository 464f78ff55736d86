"""`find` beside `tag --lemmas`, and beside spaCy's tagger with its `Matcher`: `make bench-finding`.

It needs spaCy's pipeline `en_core_web_sm`.
"""

import time
from collections import Counter
from statistics import median

from benchmarks.common import (
    HMMTAG,
    ROUNDS,
    as_prose,
    in_rounds,
    machine,
    nltk,
    publish,
    scratch_file,
    times_as_long,
    words_of,
)

PATTERN = "ADJ* NOUN+"
# spaCy is timed on one sentence in so many.
SPACY_STEP = 20


def spacy_seconds(lines: list[str]) -> float:
    """To count the same phrases by their lemmas, less the time to start."""
    import spacy
    from spacy.matcher import Matcher

    nlp = spacy.load("en_core_web_sm", exclude=["parser", "ner", "senter"])
    matcher = Matcher(nlp.vocab)
    matcher.add("phrase", [[{"POS": "ADJ", "OP": "*"}, {"POS": "NOUN", "OP": "+"}]], greedy="LONGEST")
    began = time.perf_counter()
    counts = Counter(span.lemma_ for document in nlp.pipe(lines) for span in matcher(document, as_spans=True))
    assert counts
    return time.perf_counter() - began


if __name__ == "__main__":
    lines = list(map(as_prose, words_of(nltk("brown"))))
    brown = scratch_file("brown.txt", "\n".join([*lines, ""]))
    jobs = {
        "tag --lemmas": ["tag", "--lemmas"],
        f"find '{PATTERN}' --count": ["find", PATTERN, "--count"],
        f"find '{PATTERN}'": ["find", PATTERN],
        f"find '{PATTERN}' --to csv": ["find", PATTERN, "--to", "csv"],
    }
    usages = in_rounds({name: [HMMTAG, *arguments, brown] for name, arguments in jobs.items()}, ROUNDS)
    seconds = {name: median(run.seconds for run in runs) for name, runs in usages.items()}
    rows: list[list[object]] = [["Raw Brown, 1.16 million words", "Seconds", "Times the first row"]]
    for name, runs in usages.items():
        rows.append([f"`{name}`", f"{seconds[name]:.2f}", f"{times_as_long(runs, usages['tag --lemmas']):.1f}"])

    sample = lines[::SPACY_STEP]
    peer = spacy_seconds(sample) * sum(map(len, lines)) / sum(map(len, sample))
    rows.append(["spaCy, counting the same", f"{peer:.0f}", f"{peer / seconds['tag --lemmas']:.0f}"])
    speed_up = peer / seconds[f"find '{PATTERN}' --count"]
    publish("finding", rows, f"`find --count` is {speed_up:.0f} times as fast as spaCy. Measured on {machine()}.")
