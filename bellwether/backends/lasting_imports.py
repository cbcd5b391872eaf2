"""Importing modules that load Qiskit, from any thread."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from types import ModuleType

# Once the thread that first loaded Qiskit's native code has ended, building a circuit can crash
# the process. Request and worker threads do end, so this one, which lasts, does the loading.
_lasting_thread = ThreadPoolExecutor(1, "imports")


@cache
def lasting_import(name: str) -> ModuleType:
    return _lasting_thread.submit(import_module, name).result()
