"""With this folder on PYTHONPATH, every Python process lacks what Windows lacks."""

import errno
import multiprocessing.context
import os
import signal
import sys

import locket  # noqa: F401  Dask's own locks, which on Windows have msvcrt

for name in ("fork", "forkpty", "killpg", "nice", "setsid", "setpgid", "getpgid", "O_DIRECT", "O_DIRECTORY"):
    vars(os).pop(name, None)
del signal.pthread_sigmask
sys.modules["fcntl"] = None
multiprocessing.set_start_method("spawn")
for name in ("fork", "forkserver"):
    del multiprocessing.context._concrete_contexts[name]


def _open(path, flags, *args, _real=os.open, **keywords):
    if os.path.isdir(path):
        raise PermissionError(errno.EACCES, "Permission denied", path)
    return _real(path, flags, *args, **keywords)


os.open = _open
