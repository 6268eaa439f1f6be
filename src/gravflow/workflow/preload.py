"""What the warm process loads before it forks. Only that process imports this."""

import gc
import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the jobs and Snakemake, and then this process
gc.disable()

import numpy as np

from gravflow.formats import table
from gravflow.harmonics.evaluate import acceleration, potential_design
from gravflow.harmonics.field import GravityField
from gravflow.records import Record
from gravflow.stages import ancillary, clean, downsample, normals, prepare, solve, stack
from gravflow.workflow import processes

__all__ = ["ancillary", "clean", "downsample", "normals", "prepare", "processes", "solve", "stack", "table"]

# Numba reads its cache on a kernel's first call, and pydantic builds a record's code on its first use.
for kernel, shape in ((acceleration, (9,)), (acceleration, (3, 9)), (potential_design, (9,))):
    kernel(GravityField("", np.ones(shape)), np.full((2, 3), 4e6))
for record in (records := Record.__subclasses__()):
    records += record.__subclasses__()
    record.model_rebuild()
gc.freeze()
gc.enable()
