"""A part-of-speech tagger built on hidden Markov models."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"
__all__ = [
    "Evaluation",
    "HmmtagError",
    "Tagger",
    "Word",
    "align",
    "check",
    "evaluate",
    "load",
    "read_tagged",
    "teach",
    "tokenize",
    "train_em",
    "train_supervised",
]

if TYPE_CHECKING:
    from hmmtag.api.reading import load, read_tagged, tokenize
    from hmmtag.api.training import align, check, evaluate, teach, train_em, train_supervised
    from hmmtag.base.errors import HmmtagError
    from hmmtag.evaluation.metrics import Evaluation
    from hmmtag.tagger import Tagger
    from hmmtag.text.word import Word
else:
    _MODULES = {
        "Evaluation": "hmmtag.evaluation.metrics",
        "HmmtagError": "hmmtag.base.errors",
        "Tagger": "hmmtag.tagger",
        "Word": "hmmtag.text.word",
        "align": "hmmtag.api.training",
        "check": "hmmtag.api.training",
        "evaluate": "hmmtag.api.training",
        "load": "hmmtag.api.reading",
        "read_tagged": "hmmtag.api.reading",
        "teach": "hmmtag.api.training",
        "tokenize": "hmmtag.api.reading",
        "train_em": "hmmtag.api.training",
        "train_supervised": "hmmtag.api.training",
    }

    # Names load on first use, so that a command pays only for the modules it needs.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'hmmtag' has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
