"""The process around a command: its signals, its memory and its exit."""

import gc
import os
import signal
import sys


def run() -> None:
    # While modules load there is nothing to clean up, so Ctrl-C may simply kill.
    on_interrupt = signal.getsignal(signal.SIGINT)
    if on_interrupt is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Nothing here uses BLAS's threads, which take time and memory to start, or makes cycles worth collecting soon.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    # Once it has freed one large block, the C allocator keeps such memory instead of faulting it in for each batch.
    bytes(16 << 20)
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115

    # An interrupt inside numpy's import would come out as an ImportError.
    import numpy  # noqa: F401

    from hmmtag.cli.main import main

    # Leaving by an exception removes a half-written -o.
    signal.signal(signal.SIGINT, on_interrupt)
    for number in signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM):
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, lambda number, _: sys.exit(128 + number))
    code = main()
    if code == 128 + signal.SIGINT and os.name == "posix":
        # A shell stops its script only if the child died of the signal.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.kill(os.getpid(), signal.SIGINT)
    # Tearing the interpreter down would only cost time, and complain again about a closed pipe.
    os._exit(code)


if __name__ == "__main__":
    run()
