"""Show a progress bar on stderr that leaves nothing behind."""

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn


class ProgressBar:
    """A progress bar on stderr, shown from its creation until it is closed."""

    def __init__(self) -> None:
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._progress.add_task("", total=None)
        self._progress.start()

    def update(self, activity: str, done: int, total: int | None) -> None:
        """Show the current activity and how much of it is done. `total` is None if it is unknown."""
        description = activity
        if done:
            description += f": {done:,}"
            if total:
                description += f" of {total:,}"
        self._progress.update(self._task, description=description, completed=done, total=total)

    def close(self) -> None:
        """Stop the bar and erase it."""
        self._progress.stop()
