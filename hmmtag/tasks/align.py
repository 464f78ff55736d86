"""Getting an aligner for a bitext. `hmmtag align` and `align` both come here."""

from collections.abc import Iterable
from typing import NamedTuple

from hmmtag.alignment import training
from hmmtag.alignment.bitext import Bitext
from hmmtag.alignment.model import Aligner, AlignerSettings
from hmmtag.alignment.model_file import load_aligner, save_aligner
from hmmtag.errors import refuse_given
from hmmtag.training.loop import Runtime

ALREADY_TRAINED = "with --model, whose aligner is trained already"


class AlignOptions(NamedTuple):
    """The names are those of the flags."""

    method: str | None = None
    reverse: bool = False
    threshold: float | None = None
    prefix: int | None = None
    iterations: int | None = None
    scheduler: str | None = None
    # The file in which to keep a new aligner, and the file of one to use in its place.
    save: str | None = None
    model: str | None = None

    def check(self) -> None:
        if self.model is None:
            self.settings()
        else:
            refuse_given(ALREADY_TRAINED, **self._replace(model=None, threshold=None)._asdict())

    def settings(self) -> AlignerSettings:
        return AlignerSettings.chosen(self.method, self.reverse, self.prefix, self.threshold)


def aligner_for(bitexts: Iterable[Bitext], options: AlignOptions, runtime: Runtime) -> tuple[Aligner, Iterable[Bitext]]:
    """The saved aligner, or else one trained on the bitexts. Training uses them up, so they are given back."""
    if options.model is not None:
        return load_aligner(options.model).with_threshold(options.threshold), bitexts
    bitext = Bitext.joined(bitexts)
    aligner = training.train(bitext, options.settings(), options.iterations, runtime)
    if options.save is not None:
        save_aligner(aligner, options.save)
    return aligner, [bitext]
