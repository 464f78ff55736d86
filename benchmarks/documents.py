"""Time and memory for large tables and markup: `make bench-documents`. $MEGABYTES sets the larger size."""

import html
import os
from itertools import cycle
from pathlib import Path
from statistics import median

from benchmarks.common import (
    HMMTAG,
    ROUNDS,
    SCRATCH,
    as_prose,
    in_rounds,
    machine,
    measure,
    nltk,
    publish,
    scratch_file,
    times_as_long,
    words_of,
)

LARGE = int(os.environ.get("MEGABYTES", 200))
SIZES = [LARGE / 10, LARGE]
SMALL_FILES = 5000


def csv_row(words: list[str]) -> str:
    text = as_prose(words).replace('"', '""')
    return f'brown,"{text}"\n'


def xml_paragraph(words: list[str]) -> str:
    return f"<p>{html.escape(as_prose(words), quote=False)}</p>\n"


def vertical_sentence(words: list[str]) -> str:
    lines = html.escape("\n".join(words), quote=False)
    return f"<s>\n{lines}\n</s>\n"


def file_of(name: str, header: str, parts: list[str], megabytes: float) -> Path:
    """The parts over and over, up to the size."""
    size = 0
    with open(SCRATCH / name, "w", encoding="utf-8") as stream:
        stream.write(header)
        for part in cycle(parts):
            size += stream.write(part)
            if size >= megabytes * 1e6:
                break
        stream.write("</text>\n" if header == "<text>\n" else "")
    return SCRATCH / name


def beside_plain_lines(brown: list[list[str]]) -> None:
    thrice = brown * 3
    lines = scratch_file("thrice.txt", "".join(as_prose(words) + "\n" for words in thrice))
    table = scratch_file("thrice.csv", "corpus,text\n" + "".join(map(csv_row, thrice)))
    markup = scratch_file("thrice.xml", f"<text>\n{''.join(map(xml_paragraph, thrice))}</text>\n")
    commands = {
        "Plain lines to `tsv`": [HMMTAG, "tag", lines, "--to", "tsv"],
        "A CSV of texts": [HMMTAG, "tag", table, "--text-column", "text"],
        "XML to `vrt`": [HMMTAG, "tag", markup, "--to", "vrt"],
        "XML to `xml`": [HMMTAG, "tag", markup, "--to", "xml"],
    }
    usages = in_rounds(commands, ROUNDS)
    rows: list[list[object]] = [["Three times Brown, a sentence to a row or element", "Seconds", "Times the first row"]]
    for name, runs in usages.items():
        ratio = times_as_long(runs, usages["Plain lines to `tsv`"])
        rows.append([name, f"{median(run.seconds for run in runs):.2f}", f"{ratio:.1f}"])
    publish("document-ratios", rows, f"Medians of {ROUNDS} rounds. {time_of_a_small_file(brown)}")


def time_of_a_small_file(brown: list[list[str]]) -> str:
    (SCRATCH / "letters").mkdir()
    for number, words in enumerate(brown[:SMALL_FILES]):
        scratch_file(f"letters/{number}.txt", as_prose(words) + "\n")
    commands = {"all": [HMMTAG, "tag", SCRATCH / "letters"], "one": [HMMTAG, "tag", SCRATCH / "letters/0.txt"]}
    seconds = {name: median(run.seconds for run in runs) for name, runs in in_rounds(commands, 5).items()}
    each = (seconds["all"] - seconds["one"]) / SMALL_FILES
    return f"In a folder of {SMALL_FILES:,} files of one sentence, a file takes {1000 * each:.2f} ms."


def at_scale(brown: list[list[str]]) -> None:
    documents = [
        ("CSV", "brown.csv", "corpus,text\n", csv_row, ["--text-column", "text"]),
        ("XML", "brown.xml", "<text>\n", xml_paragraph, []),
        ("Vertical text", "brown.vrt", "", vertical_sentence, []),
    ]
    rows: list[list[object]] = [["Input", *(f"{size:g} MB" for size in SIZES), "Peak memory"]]
    for title, name, header, spell, flags in documents:
        parts = list(map(spell, brown))
        runs = [measure(HMMTAG, "tag", file_of(name, header, parts, size), *flags) for size in SIZES]
        rows.append([title, *(f"{run.seconds:.1f} s" for run in runs), f"{runs[-1].megabytes:.0f} MB"])
    publish("documents", rows, f"Measured on {machine()}.")


if __name__ == "__main__":
    sentences = words_of(nltk("brown"))
    beside_plain_lines(sentences)
    at_scale(sentences)
