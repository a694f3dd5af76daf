"""Loading modules while a server is being waited for."""

import importlib
import threading
from collections.abc import Generator
from contextlib import contextmanager, suppress


@contextmanager
def importing_meanwhile(*modules: str) -> Generator[None]:
    def load() -> None:
        with suppress(ImportError):  # It is raised again where the module is used.
            for name in modules:
                importlib.import_module(name)

    thread = threading.Thread(target=load)
    thread.start()
    try:
        yield
    finally:
        thread.join()
