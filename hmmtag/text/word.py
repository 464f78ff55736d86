"""The public Word."""

from typing import TYPE_CHECKING, Any, NamedTuple

_ON_REQUEST = ("xpos", "feats", "confidence")


class _Items(NamedTuple):
    form: str
    tag: str
    # `None` where the model has no lemmas.
    lemma: str | None
    # `text[start:end]` is the word's token. The words of one token, as in French `du`, share it.
    start: int
    end: int


class Word(_Items):
    """A word with its annotations: the named tuple (form, tag, lemma, start, end).

    `xpos`, `feats` and `confidence` are `None` unless they were asked for. Like the later fields of `os.stat_result`,
    they are no items of the tuple, so unpacking and comparing leave them out.
    """

    # Pickles name the class by its public path.
    __module__ = "hmmtag"

    xpos: str | None = None
    feats: str | None = None
    confidence: float | None = None

    def __new__(
        cls,
        form: str,
        tag: str,
        lemma: str | None,
        start: int,
        end: int,
        *,
        xpos: str | None = None,
        feats: str | None = None,
        confidence: float | None = None,
    ) -> "Word":
        word = super().__new__(cls, form, tag, lemma, start, end)
        for name, value in zip(_ON_REQUEST, (xpos, feats, confidence)):
            if value is not None:
                vars(word)[name] = value
        return word

    def __setattr__(self, name: str, value: object) -> None:
        if name in _ON_REQUEST:
            raise AttributeError(f"a Word cannot be changed; _replace({name}=...) makes a new one")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._asdict().items())
        return f"{type(self).__name__}({values})"

    def _requested(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ON_REQUEST if getattr(self, name) is not None}

    # A type checker takes these of a named tuple as final.
    if not TYPE_CHECKING:

        def _asdict(self):
            return super()._asdict() | self._requested()

        def _replace(self, /, **changes):
            requested = {name: changes.pop(name, getattr(self, name)) for name in _ON_REQUEST}
            word = super()._replace(**changes)
            vars(word).update(requested)
            return word

        __replace__ = _replace
