"""`Recording`: one run of a command, from listening for its runs to the saved file."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from langsmith_cli.errors import InputError, LangSmithFetchError, NoMatchError
from langsmith_cli.fetchers import Session
from langsmith_cli.recording.causes import likely_causes
from langsmith_cli.recording.environment import recording_environment, tracing_variables
from langsmith_cli.recording.program import run_program
from langsmith_cli.recording.reads import ReadProxy
from langsmith_cli.recording.receiver import Receiver
from langsmith_cli.recording.saving import open_spool, save_runs
from langsmith_cli.recording.spool import Spool
from langsmith_cli.sources.files.recordings import make_recordings_folder, new_recording_path
from langsmith_cli.text.phrases import pluralize

_KEY_VARIABLES = ("LANGSMITH_API_KEY", "LANGCHAIN_API_KEY")
_HIDING_VARIABLES = tuple(f"LANG{name}_HIDE_{side}" for name in ("SMITH", "CHAIN") for side in ("INPUTS", "OUTPUTS"))


class Recording:
    """A context manager. Entering it fails if the output could not be written, before any command has run."""

    def __init__(self, session: Session, output: Path | None) -> None:
        self._session = session
        self._output = output
        self._command: Sequence[str] = ()
        self._exit_code = 0
        self._was_contacted = False
        self._keeps_spool = False
        self.lost_uploads = 0

    def __enter__(self) -> "Recording":
        try:
            self._spool = Spool(self._make_folder(), tracing_variables("").keys())
        except OSError as error:
            raise InputError(f"{self._output or 'The recording'} cannot be written: {error.strerror}.") from None
        for name in _KEY_VARIABLES:
            self._spool.never_save(os.environ.get(name))
        with suppress(LangSmithFetchError):  # Recording needs no settings.
            self._spool.never_save(self._session.settings.key.value)
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close(keep=self._keeps_spool)
        if self._keeps_spool:
            self._session.reporter.notice(f"The runs are kept, unmasked and as they arrived, in {self._spool.path}.")

    def _make_folder(self) -> Path | None:
        """Return the folder for the spool, which is that of the file. A device or a pipe has none."""
        if not self._output:
            return make_recordings_folder()
        if self._output.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        if self._output.exists() and not self._output.is_file():
            return None
        folder = Path(os.path.realpath(self._output)).parent
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def run(self, command: Sequence[str]) -> int:
        """Run a command with its tracing pointed here, and return its exit code."""
        session = self._session
        proxy = ReadProxy(lambda: session.settings, session.reporter)
        receiver = Receiver(self._spool, proxy.forward, session.reporter)
        try:
            self._exit_code = run_program(command, recording_environment(os.environ, receiver.url))
        finally:
            receiver.close()
            self._keeps_spool = not self._spool.is_empty
        self._command = command
        self._was_contacted = receiver.was_contacted
        self.lost_uploads = receiver.refused
        return self._exit_code

    def save(self) -> str:
        """Save the runs, and return the path, which the session then reads them under. Raises if none arrived."""
        if self._spool.is_empty:
            raise self._nothing_arrived()
        path = self._output or new_recording_path(make_recordings_folder())
        self._spool.complete(has_crashed=self._exit_code != 0)
        # The rules then decide on the real values, also where the file is masked.
        self._session.add_source(str(path), open_spool(self._spool, str(path)))
        save_runs(self._session.source((str(path),)), path)
        self._keeps_spool = False
        return str(path)

    def _nothing_arrived(self) -> NoMatchError:
        causes = likely_causes(self._command, self._exit_code, was_contacted=self._was_contacted)
        if self.lost_uploads:
            causes = ["Every upload was refused."]
        advice = "\n".join(["The likely causes:", *(f"- {cause}" for cause in causes)])
        return NoMatchError("No runs arrived, so no file was written.", advice)

    def notices(self) -> list[str]:
        """Return what the recording lacks, and why."""
        notices: list[str] = []
        if self.lost_uploads:
            notices.append(f"The recording is not whole: {pluralize(self.lost_uploads, 'upload')} had to be refused.")
        if self._spool.attachments:
            notices.append(f"Left out {pluralize(self._spool.attachments, 'attachment')}, as `runs export` does.")
        if self._spool.stray_feedback:
            notices.append(f"Left out the feedback on runs that did not arrive ({self._spool.stray_feedback:,}).")
        for name in _HIDING_VARIABLES:
            if os.environ.get(name) == "true":
                notices.append(f"{name} is set, so the runs lack what the rules would judge.")
        return notices
