"""The process around a command: its signals, its memory and its exit."""

import gc
import os
import signal
import sys

# The options of glibc's `mallopt`, from malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
# glibc takes no larger block from its heap. So many of them hold all the tables of a tagger.
_BLOCK_BYTES, _BLOCKS = 30 << 20, 3


def _reserve_heap() -> None:
    """Faulting in small pages would take a third of the time that a model's tables take to make.

    numpy asks the system for huge pages for each large array. Here glibc is told to take such arrays from one heap for
    all threads, and to keep their room when they are freed, so that later arrays reuse it.
    """
    import ctypes

    import numpy

    if mallopt := sys.platform == "linux" and getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_ARENA_MAX, 1)
        mallopt(_MMAP_THRESHOLD, _BLOCK_BYTES + (1 << 20))
        mallopt(_TRIM_THRESHOLD, 2 * _BLOCKS * _BLOCK_BYTES)
        blocks = [numpy.empty(_BLOCK_BYTES, numpy.uint8) for _ in range(_BLOCKS)]
        blocks.clear()


def run() -> None:
    # While modules load there is nothing to clean up, so Ctrl-C may simply kill.
    on_interrupt = signal.getsignal(signal.SIGINT)
    if on_interrupt is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Nothing here uses BLAS's threads, which take time and memory to start, or makes cycles worth collecting soon.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    # A thread that comes back from a kernel would wait up to 5 ms for the GIL, longer than most kernels run.
    sys.setswitchinterval(1e-4)
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115

    # An interrupt inside numpy's import would come out as an ImportError.
    _reserve_heap()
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
