"""The shape of the source tree that docs/how-it-works/code.md describes."""

import ast
from graphlib import TopologicalSorter

import pytest
from support import ROOT

PACKAGE = ROOT / "hmmtag"
# A part may import only from the layers after its own.
LAYERS = [
    ["__main__"],
    ["cli"],
    ["api"],
    ["tagger"],
    ["teaching"],
    ["alignment"],
    ["training"],
    ["evaluation"],
    ["storage"],
    ["annotation"],
    ["formats"],
    ["tokenizer", "lemmas"],
    ["hmm"],
    ["text"],
    ["base"],
]
DEPTHS = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}


def imported_parts(source):
    """The parts of hmmtag that a module imports, in any way and at any depth of nesting."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("hmmtag.")} - {"__version__"}


@pytest.mark.parametrize(
    "line", ["import hmmtag.cli.main", "from hmmtag import cli", "def later():\n    from hmmtag.cli.main import main"]
)
def test_every_way_of_importing_is_seen(line):
    assert imported_parts(line) == {"cli"}


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        if path == PACKAGE / "__init__.py":
            continue
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for other in imported_parts(path.read_text(encoding="utf-8")) - {own}:
            assert DEPTHS[other] > DEPTHS[own], f"{path} imports {other}"


def modules():
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
        for path in PACKAGE.rglob("*.py")
        if path.name != "__init__.py"
    }


def test_no_modules_import_each_other_in_a_circle():
    trees = modules()
    imports = {name: set() for name in trees}
    for name, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                imports[name] |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)} & set(trees)
    # This raises a CycleError that names the circle.
    assert len(list(TopologicalSorter(imports).static_order())) == len(trees)
