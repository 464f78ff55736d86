from hmmtag.base.arrays import Floats, Ints, Rows

def exchange(
    order: Ints,
    frequencies: Floats,
    neighbours: Rows,
    word_features: Ints,
    feature_priors: Floats,
    class_count: int,
    classes: Ints,
    pairs: Floats,
    tokens: Floats,
    types: Floats,
    features: Floats,
) -> int:
    """Move each word in `order` to the best of the first `class_count` classes, and count those that moved.

    `neighbours` are counts [word, other word, whether that stands before it], and `word_features` [word, slot] describe
    each word's spelling. `classes` [word] and its statistics change in place:
    `pairs` [class, next class], `tokens` and `types` [class], and `features` [feature, class].
    """
