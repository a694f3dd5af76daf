"""The entry point of the installed command and of `python -m langsmith_cli`."""

import gc


def launch() -> None:
    # Reading a trace makes many objects and little garbage, so frequent collections would be wasted.
    gc.set_threshold(200_000, 50, 100)
    from langsmith_cli.cli import main

    try:
        main(prog_name="langsmith-fetch")
    finally:
        gc.freeze()  # Spares the last collection, of memory that the system is about to take back.


if __name__ == "__main__":
    launch()
