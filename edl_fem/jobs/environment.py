"""The environment of a worker process, which must not take itself for a rank of the job."""

from __future__ import annotations

import os
import sys

# With these, MPI in a worker would try to join its parent's job, and abort. Open MPI takes any
# process that has SLURM_STEP_ID for one that srun started.
_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "HYDI_", "OMPI_", "MPI_LOCAL", "SLURM_")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def worker_environment() -> dict[str, str]:
    """This process's variables and import path, for one thread and with no launcher."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(_LAUNCHER_PREFIXES)}
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    return kept | dict.fromkeys(_THREAD_VARIABLES, "1") | {"PYTHONPATH": path}
