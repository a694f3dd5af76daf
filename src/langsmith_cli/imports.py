"""Import helpers: check for optional extras, discover plugin modules, and import while a request is waited for."""

import importlib
import importlib.util
import sys
import threading
from collections.abc import Generator
from contextlib import contextmanager, suppress
from types import ModuleType

from langsmith_cli.errors import InputError

_pending_modules: dict[str, None] = {}


def import_during_next_request(*modules: str) -> None:
    """Name modules that will be needed later, so that importing them takes no time beyond the wait for a server.

    A package stands for its modules too.
    """
    _pending_modules.update(dict.fromkeys(name for name in modules if name not in sys.modules))


@contextmanager
def importing_pending_modules() -> Generator[None]:
    """Import in a thread, while the block waits for a server, what `import_during_next_request` has named."""
    modules = list(_pending_modules)
    _pending_modules.clear()
    if not modules:
        yield
        return

    def load() -> None:
        with suppress(ImportError):  # It is raised again where the module is used.
            for name in modules:
                if hasattr(importlib.import_module(name), "__path__"):
                    import_submodules(name)

    thread = threading.Thread(target=load)
    thread.start()
    try:
        yield
    finally:
        thread.join()


def require_extra(module: str, extra: str, feature: str) -> None:
    """Raise `InputError`, saying how to install the extra, if `module` is not installed."""
    if not importlib.util.find_spec(module):
        raise InputError(
            f"{feature} needs the extra [{extra}], which is not installed.",
            f"In a clone of this project, run `pip install '.[{extra}]'`, or the same with `pipx` or `uv tool`.",
        )


def import_submodules(package: str) -> list[ModuleType]:
    """Import every module of a package, and return them in the order of their names.

    This is how a rule, framework or format is added by adding one file, and touching nothing else.
    """
    import pkgutil

    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return [importlib.import_module(f"{package}.{one.name}") for one in found]
