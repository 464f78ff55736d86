"""Which of a model's tags a user means by a name, such as `NOUN` or `NOUN|Number=Plur`."""

import numpy as np

from hmmtag.arrays import Bools
from hmmtag.errors import quoted
from hmmtag.model.parameters import Model
from hmmtag.model.tags import JointTag, category_of, feature_set


class TagNames:
    """`output_names` [tag] are those of `--tagset`, which serve too."""

    def __init__(self, model: Model, output_names: list[str]) -> None:
        self._model = model
        self._output_names = output_names
        self._numbers = {tag: number for number, tag in enumerate(model.tags)}
        self._has_features = model.conllu_column() == "upos+feats"

    def tags_meant_by(self, name: str) -> Bools:
        """[tag]. Features that the model's tags do not hold are left to its morphology."""
        meant = np.zeros(len(self._numbers), bool)
        name = self._model.own_spelling(name)
        is_category = self._has_features and "|" not in name
        if name in self._numbers and not is_category:
            meant[self._numbers[name]] = True
        elif self._has_features:
            meant = with_features(list(map(JointTag.parse, self._model.tags)), name)
        elif "=" in name and category_of(name) in self._numbers:
            meant[self._numbers[category_of(name)]] = True
        return meant if meant.any() else np.array([output == name for output in self._output_names], bool)

    def lack_of(self, name: str) -> str:
        """What is wrong with a name that means no tag."""
        categories = map(category_of, self._model.tags) if self._has_features else ()
        return lack_of_tag(name, sorted({*self._model.tags, *categories, *self._output_names}))


def with_features(tags: list[JointTag], name: str) -> Bools:
    """[tag]: those with just the name's features if there are any, and otherwise all that have at least those."""
    wanted = JointTag.parse(name)
    features = feature_set(wanted.feats)
    have_them = np.array([tag.upos == wanted.upos and features <= feature_set(tag.feats) for tag in tags], bool)
    have_no_more = np.array([features == feature_set(tag.feats) for tag in tags], bool)
    is_exact = have_them & have_no_more
    return is_exact if features and is_exact.any() else have_them


def lack_of_tag(name: str, known: list[str]) -> str:
    from difflib import SequenceMatcher

    def likeness(tag: str) -> float:
        """A swapped or wrong letter is the likeliest slip, so `NOUM` is nearer to `NOUN` than to `NUM`."""
        return SequenceMatcher(None, name.upper(), tag.upper()).ratio() + 0.15 * (len(tag) == len(name))

    return f"the model has no tag {quoted(name)}; the nearest is {max(known, key=likeness)!r}"
