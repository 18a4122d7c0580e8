"""Importing this loads what every worker needs. `worker_template` says why it is a module."""

import gc

from seizurebench.memory import making_lasting_objects, tune_memory

tune_memory()
with making_lasting_objects():
    import imblearn.pipeline  # noqa: F401

    from seizurebench.methods.caching.jit import load_compiler

    load_compiler()
# loky collects all garbage after a worker's first task, and would walk these objects in vain.
gc.freeze()
