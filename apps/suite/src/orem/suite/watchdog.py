"""Runs a command until this process's standard input closes.

The parent holds the other end of that pipe, so however the parent dies, the command ends too.
This file is run by path in a bare interpreter, and so imports nothing of orem.
"""

import ctypes
import os
import signal
import subprocess
import sys
import threading

_PR_SET_PDEATHSIG = 1


def _die_with_watchdog() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _main() -> None:
    guard = _die_with_watchdog if sys.platform == "linux" else None
    child = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, preexec_fn=guard)

    def kill_when_orphaned() -> None:
        os.read(sys.stdin.fileno(), 1)
        child.kill()

    threading.Thread(target=kill_when_orphaned, daemon=True).start()
    os._exit(child.wait() % 256)


if __name__ == "__main__":
    _main()
