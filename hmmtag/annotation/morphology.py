"""XPOS and features: which tags a user means by a name, and choosing among the joint tags that fit a word's UPOS."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools, Ints
from hmmtag.base.errors import quoted
from hmmtag.hmm.candidates import Constraints
from hmmtag.hmm.decoder import Decoder
from hmmtag.text.batch import MISSING, Batch, Labels
from hmmtag.text.tagsets import JointTag, category_of, feature_set

if TYPE_CHECKING:
    from hmmtag.hmm.network import JointChooser


class TagNames:
    """`output_names` [tag] are those of `--tagset`, which serve too."""

    def __init__(self, model: Model, output_names: list[str]) -> None:
        self._model = model
        self._output_names = output_names
        self._numbers = {tag: number for number, tag in enumerate(model.tags)}
        self.are_ud = model.conllu_column() != "xpos"
        # The model's tags, if they hold features.
        self.featured = list(map(JointTag.parse, model.tags)) if model.conllu_column() == "upos+feats" else []

    def tags_meant_by(self, name: str) -> Bools:
        """[tag]. Features that the model's tags do not hold are left to its morphology."""
        meant = np.zeros(len(self._numbers), bool)
        name = self._model.own_spelling(name)
        is_category = self.featured and "|" not in name
        if name in self._numbers and not is_category:
            meant[self._numbers[name]] = True
        elif self.featured and (is_category or "=" in name):
            meant = with_features(self.featured, name)
        elif "=" in name and category_of(name) in self._numbers:
            meant[self._numbers[category_of(name)]] = True
        return meant if meant.any() else np.array([output == name for output in self._output_names], bool)

    def lack_of(self, name: str) -> str:
        """What is wrong with a name that means no tag."""
        return lack_of_tag(name, sorted({*self._model.tags, *(tag.upos for tag in self.featured), *self._output_names}))


def with_features(tags: list[JointTag], name: str) -> Bools:
    """[tag]: those with just the name's features, or else all with at least those, or else the most alike."""
    wanted = JointTag.parse(name)
    features = feature_set(wanted.feats)
    has_upos = np.array([tag.upos == wanted.upos for tag in tags], bool)
    lacked = np.array([len(features - feature_set(tag.feats)) for tag in tags])
    have_most: Bools = has_upos & (lacked == lacked[has_upos].min(initial=len(features)))
    is_exact = have_most & np.array([features == feature_set(tag.feats) for tag in tags], bool)
    return is_exact if features and is_exact.any() else have_most


def lack_of_tag(name: str, known: list[str]) -> str:
    return f"the model has no tag {quoted(name)}; the nearest is {nearest_tag(name, known)!r}"


def nearest_tag(name: str, known: list[str]) -> str:
    from difflib import SequenceMatcher

    def likeness(tag: str) -> float:
        """A swapped or wrong letter is the likeliest slip, so `NOUM` is nearer to `NOUN` than to `NUM`."""
        return SequenceMatcher(None, name.upper(), tag.upper()).ratio() + 0.15 * (len(tag) == len(name))

    return max(known, key=likeness)


class MorphologyTagger:
    """Threads may share one."""

    def __init__(self, model: Model, decoder: Decoder) -> None:
        """`decoder` is the model's own."""
        morphology = model.morphology
        assert morphology
        self.tags = list(map(JointTag.parse, morphology.tags))
        self._decoder = decoder
        if isinstance(morphology, Model):
            self._chooser: Decoder | JointChooser = Decoder(morphology)
        else:
            from hmmtag.hmm import network

            self._chooser = network.JointChooser(decoder.lattices.network, morphology)
        # [UPOS, joint tag]
        self.fits: Bools = np.array(model.tags)[:, None] == np.array([tag.upos for tag in self.tags])
        # After the joint tags comes one that says nothing, for a UPOS that training never saw with the other columns.
        self.xpos = Labels.of_list([*(tag.xpos for tag in self.tags), MISSING])
        self.feats = Labels.of_list([*(tag.feats for tag in self.tags), MISSING])

    def preparations(self) -> list[Callable[[], object]]:
        return self._chooser.preparations() if isinstance(self._chooser, Decoder) else []

    def best_tags(self, batch: Batch, upos: Ints, *wishes: Constraints | None) -> Ints:
        """Each of the `wishes` is followed as far as the UPOS and those before it allow."""
        constraints = Constraints.of(self.fits, upos)
        for wish in wishes:
            constraints = constraints.narrowed_by(wish)
        if isinstance(self._chooser, Decoder):
            tags = self._chooser.best_path(batch, constraints=constraints).tags
        else:
            reading = self._decoder.lattices.reading_of(batch.words, batch.bounds)
            tags = self._chooser.best_tags(reading, upos, constraints)
        return np.where(self.fits[upos, tags], tags, len(self.tags))

    def tags_with(self, xpos: str, feats: str) -> Bools:
        """[joint tag]. Either may be `MISSING`, which any tag fits."""
        features = feature_set(feats)
        has_xpos = np.array([xpos in (MISSING, tag.xpos) for tag in self.tags], bool)
        return has_xpos & np.array([not features or features == feature_set(tag.feats) for tag in self.tags], bool)
