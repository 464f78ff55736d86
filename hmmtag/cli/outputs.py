"""Where `tag` and `convert` write, and in which format."""

import os
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from hmmtag.base.errors import UsageError
from hmmtag.base.files import COMPRESSORS, check_not_inputs, replacing_files
from hmmtag.cli.console import inputs_of, write_results, writes_folder
from hmmtag.cli.flags import Invocation
from hmmtag.formats.inputs import Input
from hmmtag.formats.registry import EXTRAS, FORMATS, format_named_by, output_format_named_by
from hmmtag.formats.writing import Piece, as_one_text
from hmmtag.text.batch import Batch
from hmmtag.text.sources import display_name


class Output(NamedTuple):
    invocation: Invocation
    # What `asked_format` gives.
    format: str | None
    # Those of `EXTRAS` that are to be written.
    extras: tuple[str, ...] = ()


def asked_format(invocation: Invocation) -> str | None:
    """What `--to` or `--json` asks for, or else the ending of the output's name."""
    named = None if writes_folder(invocation) else output_format_named_by(invocation.output)
    return invocation.output_format() or named


def format_for(batch: Batch, output: Output) -> str:
    """What the flags ask for, or else what suits the input."""
    return _chosen_format(FORMATS[batch.format].written_as, output)


def _chosen_format(suited: str, output: Output) -> str:
    format = output.format or suited
    lacks_room = any(name not in (FORMATS[format].holds or ()) for name in output.extras)
    if "structure" in output.extras and lacks_room:
        return "vrt"
    return "tsv" if lacks_room else format


def extras_lacked_by(format: str) -> list[str]:
    """The flags whose additions this format has no room for."""
    return [name for name in EXTRAS if name not in (FORMATS[format].holds or ())]


def write_pieces(output: Output, pieces: Iterable[Piece]) -> None:
    if writes_folder(output.invocation):
        _write_folder(output, pieces)
    else:
        write_results(output.invocation.output, as_one_text(pieces))


def _write_folder(output: Output, pieces: Iterable[Piece]) -> None:
    """A file for each input, or none at all if any input fails."""
    folder = output.invocation.output or ""
    inputs = inputs_of(output.invocation)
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
            suited = FORMATS[format_named_by(empty_source) or "lines"].written_as
            write(empty_source, [], _chosen_format(suited, output))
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
