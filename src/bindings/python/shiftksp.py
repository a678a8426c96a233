"""shiftksp for Python: (A + sigma M) x = b for many shifts sigma.

solve(), sweep() and funm_multiply() take scipy or numpy matrices and return an
array. In a petsc4py program, MultiShift(ksp) sets the shifts and gets the
results. Importing this module starts PETSc if need be, and registers the
multi-shift types.
"""

from _shiftksp.files import (
    ShiftKSPFileHasVariable, ShiftKSPLoadColumns, ShiftKSPLoadColumnsLike,
    ShiftKSPLoadMat, ShiftKSPLoadMatLike, ShiftKSPLoadVec)
from _shiftksp.funm import funm_multiply
from _shiftksp.ksp import (
    KSPCGMGetSingleReduction, KSPCGMSetSingleReduction,
    KSPChooseMultiShiftType, KSPEachMGetKSP, KSPGMRESMGetKeep,
    KSPGMRESMSetKeep, KSPIsMultiShiftType, KSPMatSolve, KSPMRMGetOmega,
    KSPMRMSetOmega, KSPRBMGetLimits, KSPRBMGetPoleRatio, KSPRBMGetSamples,
    KSPRBMSetLimits, KSPRBMSetPoleRatio, KSPRBMSetSamples, PCGetShiftSetUp,
    PCSetShiftSetUp, PCShiftInvertGetKSP, PCShiftInvertGetShift,
    PCShiftInvertSetShift, PCShiftPolyGetConstant, PCShiftPolyGetDegree,
    PCShiftPolyGetType, PCShiftPolySetConstant, PCShiftPolySetDegree,
    PCShiftPolySetType)
from _shiftksp.mfn import FNPowerGetExponent, FNPowerSetExponent, MFNMultiShift
from _shiftksp.multishift import KSPSetMultiShift, MultiShift
from _shiftksp.rational import ShiftKSPRationalPower, ShiftKSPRationalSign
from _shiftksp.run import ConvergenceError
from _shiftksp.solve import solve
from _shiftksp.sweep import sweep

__all__ = [
    "solve", "sweep", "funm_multiply", "ConvergenceError", "MultiShift",
    "MFNMultiShift", "ShiftKSPFileHasVariable", "ShiftKSPLoadColumns",
    "ShiftKSPLoadColumnsLike", "ShiftKSPLoadMat", "ShiftKSPLoadMatLike",
    "ShiftKSPLoadVec", "KSPCGMGetSingleReduction", "KSPCGMSetSingleReduction",
    "KSPChooseMultiShiftType", "KSPEachMGetKSP", "KSPGMRESMGetKeep",
    "KSPGMRESMSetKeep", "KSPIsMultiShiftType", "KSPMatSolve", "KSPMRMGetOmega",
    "KSPMRMSetOmega", "KSPRBMGetLimits", "KSPRBMGetPoleRatio",
    "KSPRBMGetSamples", "KSPRBMSetLimits", "KSPRBMSetPoleRatio",
    "KSPRBMSetSamples", "PCGetShiftSetUp", "PCSetShiftSetUp",
    "PCShiftInvertGetKSP", "PCShiftInvertGetShift", "PCShiftInvertSetShift",
    "PCShiftPolyGetConstant", "PCShiftPolyGetDegree", "PCShiftPolyGetType",
    "PCShiftPolySetConstant", "PCShiftPolySetDegree", "PCShiftPolySetType",
    "FNPowerGetExponent", "FNPowerSetExponent", "KSPSetMultiShift",
    "ShiftKSPRationalPower", "ShiftKSPRationalSign",
]
