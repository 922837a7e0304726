import os

# Open MPI refuses to run as root, as in a container, or with more ranks than cores. It also binds
# ranks to cores, where the tests expect them to share. Release 5 has its own names for these.
for name, value in {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}.items():
    os.environ.setdefault(name, value)
