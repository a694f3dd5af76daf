"""The entry point of the installed command and of `python -m langsmith_cli`."""

import gc
import signal
import sys


def launch() -> None:
    """Run the CLI, with the interpreter tuned for a short-lived process."""
    # Reading a trace makes many objects and little garbage, so frequent collections would be wasted.
    # The older generations must follow soon, or the trees of a long scan's finished batches would pile up there.
    gc.set_threshold(200_000, 1, 1)
    # While a thread imports, a request would by default wait 5 ms after each system call to get the lock back.
    sys.setswitchinterval(0.0005)
    # By default, SIGTERM would end the process with no chance to remove a temporary file.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        from langsmith_cli.cli import main

        main(prog_name="langsmith-fetch")
    except KeyboardInterrupt:  # Before there is a command to report it.
        raise SystemExit(130) from None
    finally:
        gc.freeze()  # Spares the last collection, of memory that the system is about to take back.


# CPython maps and unmaps memory each time a call crosses the edge of its small frame stack, which can take a tenth of
# the start-up. A first frame this large leaves room for all the others.
launch.__code__ = launch.__code__.replace(co_stacksize=33_000)

if __name__ == "__main__":
    launch()
