"""What `check` finds in a corpus."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Accuracies are fractions. docs/guides/correcting.md says how to read these."""

    accuracy: float
    accuracy_interval: tuple[float, float]
    tokens: int
    sentences: int
    folds: int
    # The labels that look most wrong, worst first. Each has `sentence` and `word`, which count from 1; `form`, `tag`
    # and `suggestion`; `file` and `line`; the words `before` and `after` it; and `doubt`, which is at most 1.
    doubts: list[dict[str, Any]]
    # Each point has the `tokens` trained on and the `accuracy`.
    curve: list[dict[str, float]] | None = None
