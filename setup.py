"""Builds the Cython kernels; everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("hmmtag")
# Cython's support for arrays is compiled once, into this module, which makes the build three times as fast.
SHARED_MODULE = "hmmtag.base._cyutility"
FLAGS = [] if os.name == "nt" else ["-O3", "-g0", "-fno-math-errno"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}


def extension(name: str, sources: list[str]) -> Extension:
    return Extension(name, sources, include_dirs=[PACKAGE.as_posix()], extra_compile_args=FLAGS)


extensions = [extension(SHARED_MODULE, ["hmmtag/base/_cyutility.c"])]
for source in sorted(PACKAGE.rglob("*.pyx")):
    module = ".".join(source.with_suffix("").parts)
    extensions.append(extension(module, [source.as_posix()]))

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED_MODULE,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
