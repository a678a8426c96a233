#include <support/harness.h>
#include <sys/isa.h>

static PetscErrorCode OptionNarrowsTheChoice(void)
{
  ShiftKSPISA isa;

  PetscFunctionBeginUser;
  for (int i = 0; i <= (int)ShiftKSPBestISA(); i++) {
    PetscCall(PetscOptionsSetValue(NULL, "-shiftksp_isa", ShiftKSPISAs[i]));
    PetscCall(ShiftKSPGetISA(&isa));
    ExpectEqual(isa, i);
  }
  PetscCall(PetscOptionsClearValue(NULL, "-shiftksp_isa"));
  PetscCall(ShiftKSPGetISA(&isa));
  ExpectEqual(isa, ShiftKSPBestISA());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(OptionNarrowsTheChoice))
