"""A part-of-speech tagger built on hidden Markov models."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.4.0"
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
    _NAMES_BY_MODULE = {
        "api.reading": ("load", "read_tagged", "tokenize"),
        "api.training": ("align", "check", "evaluate", "teach", "train_em", "train_supervised"),
        "base.errors": ("HmmtagError",),
        "evaluation.metrics": ("Evaluation",),
        "tagger": ("Tagger",),
        "text.word": ("Word",),
    }

    # Names load on first use, so that a command pays only for the modules it needs.
    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"hmmtag.{module}"), name)
        raise AttributeError(f"module 'hmmtag' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
