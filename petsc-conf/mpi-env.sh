# Sourced by the scripts that start MPI programs: lets Open MPI run as root and with more ranks than cores.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
# One node only, so Open MPI need not probe for networks and devices, which takes longer than most tests.
export OMPI_MCA_pml=ob1 OMPI_MCA_btl='^tcp,openib,ofi,uct,usnic' OMPI_MCA_ess_singleton_isolated=1 HWLOC_PLUGINS_PATH=/dev/null PMIX_MCA_gds=hash
# Programs started without mpiexec would all share one session folder, and two test runs would delete it under each other.
export OMPI_MCA_orte_top_session_dir=${TMPDIR:-/tmp}/ompi.shiftksp.$$
# After a rank fails, mpiexec would wait two seconds for the others.
export OMPI_MCA_odls_base_sigkill_timeout=0
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
MPIEXEC=${MPIEXEC:-mpiexec}
