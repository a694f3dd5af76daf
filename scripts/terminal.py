"""A command on a real pseudo-terminal, for the tests and the pictures."""

import os
import subprocess
from contextlib import suppress


def shown_on_a_terminal(command, **environment):
    screen, device = os.openpty()
    settings = {name: value for name, value in os.environ.items() if name != "NO_COLOR"} | {"TERM": "xterm"}
    process = subprocess.Popen(command, stdout=device, stderr=device, env=settings | environment)
    os.close(device)
    shown = b""
    with suppress(OSError):
        while more := os.read(screen, 65536):
            shown += more
    os.close(screen)
    assert process.wait() == 0
    return shown.decode()
