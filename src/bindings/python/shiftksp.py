"""shiftksp for Python: (A + sigma M) x = b for many shifts sigma.

solve(), sweep() and funm_multiply() take scipy or numpy matrices and return an
array. In a petsc4py program, MultiShift(ksp) sets the shifts and gets the
results. Importing this module starts PETSc if need be, and registers the
multi-shift types.
"""

from _shiftksp.funm import funm_multiply
from _shiftksp.ksp import (
    KSPCGMSetSingleReduction, KSPChooseMultiShiftType, KSPEachMGetKSP,
    KSPGMRESMGetKeep, KSPGMRESMSetKeep, KSPMatSolve, KSPMRMSetOmega,
    KSPRBMGetLimits, KSPRBMSetLimits, PCSetShiftSetUp, PCShiftInvertGetKSP,
    PCShiftInvertGetShift, PCShiftInvertSetShift, PCShiftPolySetConstant,
    PCShiftPolySetDegree, PCShiftPolySetType)
from _shiftksp.mfn import FNPowerSetExponent, MFNMultiShift
from _shiftksp.multishift import MultiShift
from _shiftksp.rational import ShiftKSPRationalPower, ShiftKSPRationalSign
from _shiftksp.run import ConvergenceError
from _shiftksp.solve import solve
from _shiftksp.sweep import sweep

__all__ = [
    "solve", "sweep", "funm_multiply", "ConvergenceError", "MultiShift",
    "MFNMultiShift", "ShiftKSPRationalPower", "ShiftKSPRationalSign",
    "KSPMatSolve",
    "KSPChooseMultiShiftType", "KSPCGMSetSingleReduction", "KSPMRMSetOmega",
    "KSPEachMGetKSP", "KSPGMRESMSetKeep", "KSPGMRESMGetKeep",
    "KSPRBMSetLimits", "KSPRBMGetLimits", "PCSetShiftSetUp",
    "PCShiftInvertSetShift", "PCShiftInvertGetShift", "PCShiftInvertGetKSP",
    "PCShiftPolySetType", "PCShiftPolySetDegree", "PCShiftPolySetConstant",
    "FNPowerSetExponent",
]
