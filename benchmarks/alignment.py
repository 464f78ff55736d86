"""Word alignment: error rates, speed and memory, and the taggers that a translation gives.

With --peers it compares hmmtag with eflomal and fast_align instead, which takes about ten minutes.
"""

import gzip
import resource
import sys
from pathlib import Path

import hmmtag
from benchmarks.common import DATA, HMMTAG, SCRATCH, machine, measure, publish, scratch_file, ud
from hmmtag.alignment.inference import read_gold

LANGUAGES = {"fr": "French", "cs": "Czech", "hu": "Hungarian", "it": "Italian"}
TREEBANKS = {"it": ("Italian", "it_partut"), "hu": ("Hungarian", "hu_szeged"), "tr": ("Turkish", "tr_imst")}

Alignment = set[tuple[int, int]]

_FAST_ALIGN = """
import sys, systran_align
systran_align.generate_alignment_probabilities(
    *sys.argv[1:], favor_diagonal=True, optimize_tension=True, variational_bayes=True
)
"""


def text_of(language: str, side: str) -> str:
    """The test pairs come first, since gold links are those of the first pairs."""
    folder = DATA / "parallel" / f"en-{language}"
    parts = [folder / f"{split}.{side}" for split in ("test", "dev")]
    with_links = b"".join(path.read_bytes() for path in parts if path.exists())
    return (with_links + gzip.decompress((folder / f"train.{side}.gz").read_bytes())).decode()


def files_of(language: str, copies: int = 1) -> list[Path]:
    return [scratch_file(f"text.{side}", text_of(language, side) * copies) for side in ("en", language)]


def gold_of(language: str) -> list:
    return list(read_gold(str(DATA / "parallel" / f"en-{language}" / "test.links")))


def error_rate(alignments: list[Alignment], language: str) -> float:
    hits = size = 0
    for found, gold in zip(alignments, gold_of(language)):
        hits += len(found & gold.sure) + len(found & gold.possible)
        size += len(found) + len(gold.sure)
    return 100 * (1 - hits / size)


def read_links(path: Path) -> list[Alignment]:
    lines = path.read_text().splitlines()[:1000]
    return [{tuple(map(int, link.split("-"))) for link in line.split()} for line in lines]


def processor_seconds(*command: object) -> float:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    measure(*command)
    return spent() - before


def run_hmmtag(language: str, *flags: str) -> tuple[float, float]:
    """Like the functions for the peers, it gives the error rate and the processor seconds."""
    links = SCRATCH / "links"
    seconds = processor_seconds(HMMTAG, "align", *files_of(language), "-o", links, "-j", 1, *flags)
    return error_rate(read_links(links), language), seconds


def run_eflomal(language: str, *flags: str) -> tuple[float, float]:
    source, target = files_of(language)
    outputs = [SCRATCH / "forward", SCRATCH / "reverse"]
    program = Path(sys.executable).with_name("eflomal-align")
    command = [program, "-s", source, "-t", target, "-f", outputs[0], "-r", outputs[1], "--overwrite", *flags]
    seconds = processor_seconds(*command)
    forward, reverse = map(read_links, outputs)
    # It gets the best of four ways to combine its two directions.
    choices = [forward, reverse, [*map(set.intersection, forward, reverse)], [*map(grown, forward, reverse)]]
    return min(error_rate(alignments, language) for alignments in choices), seconds


def grown(forward: Alignment, reverse: Alignment) -> Alignment:
    """The grow-diag heuristic: the intersection, then adjoining links of either that reach a word with no link."""
    links = forward & reverse
    size = -1
    while size < len(links):
        size = len(links)
        for i, j in sorted((forward | reverse) - links):
            adjoins = any(abs(i - k) <= 1 and abs(j - m) <= 1 for k, m in links)
            if adjoins and (all(i != k for k, _ in links) or all(j != m for _, m in links)):
                links.add((i, j))
    return links


def run_fast_align(language: str) -> tuple[float, float]:
    """Only its training is timed."""
    import systran_align

    sides = [text_of(language, side).lower().split("\n")[:-1] for side in ("en", language)]
    pairs = scratch_file("pairs", "".join(f"{source} ||| {target}\n" for source, target in zip(*sides)))
    tables = [str(SCRATCH / "forward"), str(SCRATCH / "reverse")]
    seconds = processor_seconds(sys.executable, "-c", _FAST_ALIGN, pairs, *tables)
    test_pairs = [[line.split(" ") for line in lines[: len(gold_of(language))]] for lines in sides]
    results = systran_align.Aligner(*tables).align_batch(*test_pairs)
    return error_rate([set(result["alignments"]) for result in results], language), seconds


def compare(name: str, aligners: dict[str, tuple]) -> None:
    rows = [["Aligner", *LANGUAGES.values(), "Processor seconds, French"]]
    for label, (run, *flags) in aligners.items():
        results = [run(language, *flags) for language in LANGUAGES]
        rows.append([label, *(f"{rate:.1f}" for rate, _ in results), f"{results[0][1]:.1f}"])
    publish(name, rows, f"Measured on {machine()}.")


def scale() -> None:
    rows = [["French pairs", "Seconds", "Peak memory, MB", "With `-m`: seconds", "With `-m`: peak memory, MB"]]
    for copies in (1, 10):
        files = files_of("fr", copies)
        training = measure(HMMTAG, "align", *files, "--save", SCRATCH / "aligner")
        streaming = measure(HMMTAG, "align", *files, "-m", SCRATCH / "aligner")
        row = [format(copies * text_of("fr", "en").count("\n"), ",")]
        for usage in (training, streaming):
            row += [f"{usage.seconds:.1f}", f"{usage.megabytes:.0f}"]
        rows.append(row)
    publish("alignment-scale", rows, f"Wall time on {machine()}. The larger text is the smaller one ten times over.")


def projection() -> None:
    rows = [["Language", "Translated sentences", "UPOS accuracy, %"]]
    for language, (name, treebank) in TREEBANKS.items():
        translation, text = files_of(language)
        tagger = hmmtag.train_em(text, translation=translation)
        sentences = text_of(language, "en").count("\n")
        rows.append([name, f"{sentences:,}", f"{100 * tagger.accuracy(ud(treebank, 'dev')):.1f}"])
    publish("alignment-projection", rows)


if __name__ == "__main__":
    if "--peers" in sys.argv:
        peers = {
            "hmmtag": (run_hmmtag,),
            "eflomal": (run_eflomal,),
            "eflomal, words cut to 5 letters": (run_eflomal, "--source-prefix", "5", "--target-prefix", "5"),
            "fast_align": (run_fast_align,),
        }
        compare("alignment-peers", peers)
    else:
        methods = {
            "`joint`": (run_hmmtag,),
            "`joint`, `--prefix 0`": (run_hmmtag, "--prefix", "0"),
            "`hmm`": (run_hmmtag, "--method", "hmm"),
            "`ibm1`": (run_hmmtag, "--method", "ibm1"),
        }
        compare("alignment-methods", methods)
        scale()
        projection()
