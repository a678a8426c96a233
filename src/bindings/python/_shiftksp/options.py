"""PETSc options that hold for one call, and warnings."""

from __future__ import annotations

import contextlib
import ctypes
import itertools
import re
import shlex
import traceback
import warnings
from pathlib import Path
from typing import Any, Iterator, Mapping, Union

import numpy as np
from petsc4py import PETSc

from . import library as c

Options = Union[str, Mapping[str, Any]]

_solves = itertools.count()


def _parse_options(options: Options) -> dict[str, str | None]:
    """Names without their dash, and values as text."""
    parsed: dict[str, str | None] = {}
    if not isinstance(options, str):
        for name, value in options.items():
            text = ",".join(map(str, np.atleast_1d(value)))
            text = re.sub(r"\(([^()]*)j\)", r"\1i", text)
            parsed[name.lstrip("-")] = None if value is None else text
        return parsed
    name = ""
    for word in shlex.split(options):
        if re.match(r"-+[A-Za-z]", word):
            name = word.lstrip("-")
            parsed[name] = None
        elif name and parsed[name] is None:
            parsed[name] = word
        else:
            raise ValueError(f"{word!r} in the options belongs to no name")
    return parsed


def warn(message: str) -> None:
    """Blames the line from which this package was called."""
    files = [frame.filename for frame in reversed(traceback.extract_stack())]
    ours = [level for level, file in enumerate(files, 1)
            if Path(file).parent == Path(__file__).parent]
    warnings.warn(message, stacklevel=max(ours) + 1)


@contextlib.contextmanager
def private_options(options: Options) -> Iterator[str]:
    """Sets them for a while, under a prefix that nothing else has."""
    prefix, parsed = f"shiftksp{next(_solves)}_", _parse_options(options)
    database = PETSc.Options(prefix)
    try:
        for name, value in parsed.items():
            database.setValue(name, value)
        yield prefix
        for name in parsed:
            arguments = None, (prefix + name).encode()
            if not c.get("PetscOptionsUsed", arguments, ctypes.c_int)[0]:
                warn(f"the option -{name} was not used")
    finally:
        for name in parsed:
            database.delValue(name)
