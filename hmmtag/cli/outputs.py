"""Where `tag` and `convert` write, and in which format."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby

from hmmtag.base.errors import UsageError, warn
from hmmtag.base.files import COMPRESSORS, check_not_inputs, replacing_files
from hmmtag.cli.flags import Invocation, write_results
from hmmtag.formats.options import FORMATS, format_named_by
from hmmtag.formats.reading import Input
from hmmtag.formats.writing import Piece, as_one_text
from hmmtag.text.encodings import display_name

# A piece, and what was done to its first word whose spaces the format cannot hold.
Written = tuple[Piece, str | None]


def lacked_by(format: str, extras: Iterable[str]) -> list[str]:
    """Those of the flags in `EXTRAS` whose additions this format has no room for."""
    return [name for name in extras if name not in (FORMATS[format].holds or ())]


def format_for(input_format: str, to: str | None, extras: Collection[str]) -> str:
    """What the flags ask for, or else what suits the input and has room for the extras."""
    format = to or FORMATS[input_format].written_as
    if not lacked_by(format, extras):
        return format
    return "vrt" if "structure" in extras else "tsv"


def write_pieces(call: Invocation, written: Iterable[Written], extras: Collection[str]) -> None:
    if call.writes_folder:
        _write_folder(call, _with_first_warning(written), extras)
    else:
        write_results(call.output, as_one_text(_with_first_warning(written)))


def _with_first_warning(written: Iterable[Written]) -> Iterator[Piece]:
    has_warned = False
    for piece, warning in written:
        if warning and not has_warned:
            has_warned = True
            warn(warning)
        yield piece


def _write_folder(call: Invocation, pieces: Iterable[Piece], extras: Collection[str]) -> None:
    """A file for each input, or none at all if any input fails."""
    folder = call.output or ""
    inputs = call.files()
    _refuse_earlier_results(inputs, folder)
    stems = _output_stems(inputs)
    paths = []
    with replacing_files(folder) as create:

        def write(source: str, pieces: Iterable[Piece], format: str) -> None:
            name = stems.pop(source) + FORMATS[format].suffixes[0]
            paths.append(os.path.join(folder, name))
            with create(name) as stream:
                stream.writelines(as_one_text(pieces))

        for (source, format), own_pieces in groupby(pieces, lambda piece: (piece.source, piece.format)):
            write(source, own_pieces, format)
        for empty_source in list(stems):
            write(empty_source, [], format_for(format_named_by(empty_source) or "lines", call.to, extras))
        check_not_inputs(paths, [each.name for each in inputs])


def _refuse_earlier_results(inputs: list[Input], folder: str) -> None:
    """In a folder that is its own output, `a.pos` beside `a.txt` may be a result, or may be the user's own work."""
    # Any text may be named .txt.
    written = {format.suffixes[0] for format in FORMATS.values() if format.holds}
    counts = Counter(_without_ending(each.short_name) for each in inputs)
    for each in inputs:
        stem, ending = os.path.splitext(each.short_name)
        if ending not in written or counts[stem] < 2:
            continue
        if os.path.realpath(each.name) == os.path.realpath(os.path.join(folder, each.short_name)):
            problem = "this may be the result of an earlier run, and would be read as an input"
            raise UsageError(f"{each.name}: {problem}; remove it, or give -o a folder of its own")


def _output_stems(inputs: list[Input]) -> dict[str, str]:
    """For each source, its output's name less the format's ending. `a.txt` keeps its own ending beside `a.html`."""
    stems = [_without_ending(each.short_name) for each in inputs]
    # Some file systems take `A` and `a` for one name.
    counts = Counter(stem.casefold() for stem in stems)
    stems = [stem if counts[stem.casefold()] == 1 else each.short_name for stem, each in zip(stems, inputs)]
    owners: dict[str, str] = {}
    for stem, each in zip(stems, inputs):
        if stem in owners:
            problem = f"its output would have the same name as that of {owners[stem]}"
            raise UsageError(f"{each.name}: {problem}; name a folder that holds both, or rename one")
        owners[stem] = each.name
    by_source = {display_name(name): stem for stem, name in owners.items()}
    if len(by_source) < len(inputs):
        raise UsageError("a file is among the inputs twice; name it once, or only its folder")
    return by_source


def _without_ending(name: str) -> str:
    stem, ending = os.path.splitext(name)
    return os.path.splitext(stem)[0] if ending in COMPRESSORS else stem
