"""What the teacher and the network share in training."""

from collections.abc import Sequence

import torch

WARM_UP_SHARE = 0.05


def parts_of_tags(tags: Sequence[str]) -> torch.Tensor:
    """[tag, part]: 1 where the tag has the part, such as NOUN or Case=Acc. A tag's score is the sum of its parts'."""
    numbers: dict[str, int] = {}
    cells = [(row, numbers.setdefault(part, len(numbers))) for row, tag in enumerate(tags) for part in _parts(tag)]
    table = torch.zeros(len(tags), len(numbers))
    table[tuple(torch.tensor(cells).T)] = 1
    return table


def _parts(tag: str) -> list[str]:
    with_features, tab, xpos = tag.partition("\t")
    category, *features = with_features.split("|")
    return [f"|{category}", *features, *([tab + xpos] if tab else [])]


def has_bfloat16(device: torch.device) -> bool:
    """It doubles the speed where the hardware has it, and is very slow where it has not."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and torch.cpu._is_avx512_bf16_supported()


def share_of_rate(step: int, step_count: int) -> float:
    """The learning rate rises quickly, and then falls to zero."""
    return min((step + 1) / (WARM_UP_SHARE * step_count), 1 - step / step_count)
