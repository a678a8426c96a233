"""Matrices and vectors from files, under their names in C.

A path may be FILE:NAME. Without a comm, all ranks take part.
"""

from __future__ import annotations

import ctypes
from pathlib import Path
from typing import Any

from petsc4py import PETSc

from . import library as c


def _on_comm(name: str, path: str | Path, comm: Any, kind: Any) -> Any:
    """petsc4py hands out C's communicator only inside an object."""
    holder = PETSc.Vec().create(comm)
    inner, = c.get("PetscObjectGetComm", [c.handle(holder, PETSc.Vec)],
                   ctypes.c_void_p)
    return c.get(name, [inner, bytes(Path(path))], kind)[0]


def _load_like(name: str, path: str | Path, model: Any) -> PETSc.Mat:
    mat, = c.get(name, [bytes(Path(path)), model], ctypes.c_void_p)
    return c.adopt("Mat", mat)


def ShiftKSPLoadMat(path: str | Path, comm: Any = None) -> PETSc.Mat:
    mat = _on_comm("ShiftKSPLoadMat", path, comm, ctypes.c_void_p)
    return c.adopt("Mat", mat)


def ShiftKSPLoadMatLike(path: str | Path, model: PETSc.Mat) -> PETSc.Mat:
    return _load_like("ShiftKSPLoadMatLike", path, c.handle(model, PETSc.Mat))


def ShiftKSPLoadVec(path: str | Path, x: PETSc.Vec) -> None:
    c.call("ShiftKSPLoadVec", bytes(Path(path)), c.handle(x, PETSc.Vec))


def ShiftKSPLoadColumns(path: str | Path, model: PETSc.Vec) -> PETSc.Mat:
    return _load_like("ShiftKSPLoadColumns", path, c.handle(model, PETSc.Vec))


def ShiftKSPLoadColumnsLike(path: str | Path, model: PETSc.Mat) -> PETSc.Mat:
    return _load_like("ShiftKSPLoadColumnsLike", path,
                      c.handle(model, PETSc.Mat))


def ShiftKSPFileHasVariable(path: str | Path, comm: Any = None) -> bool:
    return bool(_on_comm("ShiftKSPFileHasVariable", path, comm, ctypes.c_int))
