"""Heavy work runs in a child process, so that the service stays responsive and can end it at any time.

The child leads a process group of its own. It reads its task from standard input and then watches that pipe:
when the service dies, however it dies, the pipe closes and the child kills its whole group.
"""

import contextlib
import json
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from sweep import system
from sweep.errors import InputError, RunError


class Child:
    """One task of `sweep.service.tasks`, started at once."""

    def __init__(self, task: str, **arguments: Any) -> None:
        self._request = json.dumps({"task": task, "arguments": arguments}, default=str)
        self._lock = threading.Lock()
        # -P: a file in the current folder, which may be the root, must not be imported.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "sweep.service.tasks"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            **system.own_group(),
        )

    def result(self, progress: Callable[[int], None] = lambda done: None) -> Any:
        """Wait for the task's result, or raise its error. Nothing of the child is left afterwards."""
        process = self._process
        assert process.stdin and process.stdout
        try:
            with contextlib.suppress(OSError):  # it is dead: a broken pipe, or on Windows an invalid one
                print(self._request, file=process.stdin, flush=True)
            for line in process.stdout:
                if not line.endswith("\n"):  # killed in the middle of a message
                    break
                match json.loads(line):
                    case {"done": done}:
                        progress(done)
                    case {"result": result}:
                        return result
                    case {"input_error": [message, file, key]}:
                        raise InputError(message, file, key)
                    case {"error": message}:
                        raise RunError(message)
            raise RunError("the process doing the work was killed, perhaps for lack of memory.")
        finally:
            self.kill()
            with self._lock:
                process.wait()
            process.stdout.close()
            with contextlib.suppress(OSError):
                process.stdin.close()

    def kill(self) -> None:
        """End the child and all that it started. A cube's receipts make that safe at any moment."""
        with self._lock:
            if self._process.returncode is None:  # once reaped, its id may be another's
                system.end_group(self._process.pid)
