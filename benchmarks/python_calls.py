"""The seconds that `analyze` and `analyze_many` take on the lines of a file. `paths` runs this with each release."""

import json
import sys
import timeit
from pathlib import Path

import hmmtag

texts = Path(sys.argv[1]).read_text(encoding="utf-8").split("\n")
tagger = hmmtag.load("en")


def best_of_seven(call):
    return min(timeit.repeat(call, number=1, repeat=7))


seconds = {"one": best_of_seven(lambda: [tagger.analyze(text) for text in texts]) / len(texts)}
seconds["many"] = best_of_seven(lambda: list(tagger.analyze_many(texts)))
seconds["joined"] = best_of_seven(lambda: tagger.analyze("\n\n".join(texts)))
print(json.dumps(seconds))
