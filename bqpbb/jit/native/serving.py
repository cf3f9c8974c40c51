"""The program of a child process. It reads names of kernels, answers with their code, and ends with its parent."""

import gc
import importlib
import os
import queue
import sys
import threading
import time

GREETING = b"bqpbb is ready to compile\n"
_WATCH_INTERVAL = 0.2


def serve(tier: str) -> None:
    """An answer is a line with the name of the kernel's file and the length of its code, and then the code."""
    answers, requests = os.fdopen(os.dup(sys.stdout.fileno()), "wb"), queue.SimpleQueue[str]()
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What libraries print must not get among the answers.
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    threading.Thread(target=_watch, args=(os.getppid(),), daemon=True).start()

    gc.disable()  # numba makes millions of objects, and the collector would walk them again and again.

    # These take a second to import, and the parent may end meanwhile.
    from bqpbb.jit.native import names, processor, stamps

    processor.assume_tier(tier)
    importlib.import_module("bqpbb.jit.compiler.frontend").take_over_numba()
    backend = importlib.import_module("bqpbb.jit.compiler.backend")
    answers.write(b"\n" + GREETING)
    while True:
        kernel = names.KernelName.parse(requests.get())
        code = backend.compiled(kernel)
        answers.write(f"{stamps.folder_name(tier)}/{stamps.file_name(kernel)} {len(code)}\n".encode() + code)
        answers.flush()
        gc.collect()
        gc.freeze()  # What is left stays in use, so no later collection needs to look at it.


def _listen(requests: "queue.SimpleQueue[str]") -> None:
    """The system closes the pipe however the parent ends, also if it is killed."""
    for line in os.fdopen(sys.stdin.fileno(), "rb", buffering=0):
        requests.put(line.decode().strip())
    os._exit(0)


def _watch(parent: int) -> None:
    """A fork of the parent that was made outside Python would keep the pipe open."""
    while os.getppid() == parent:
        time.sleep(_WATCH_INTERVAL)
    os._exit(0)
