"""Read and write the config file, and load the settings from it, the environment and LangSmith CLI profiles."""

import os
from datetime import datetime
from pathlib import Path

from langsmith_cli.endpoints import CLOUD_ENDPOINT, normalize_endpoint
from langsmith_cli.errors import InputError, LangSmithFetchError
from langsmith_cli.fileio import write_atomic
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.reference import as_uuid
from langsmith_cli.schemas.times import UTC
from langsmith_cli.settings import ConnectionFlags, Settings, config_value, resolve_settings
from langsmith_cli.text.jsonio import JsonObject, as_object, is_object, loads

__all__ = [
    "get_api_key",
    "get_base_url",
    "get_config_value",
    "get_default_format",
    "get_project_uuid",
    "load_config",
    "save_config",
    "set_config_value",
]

CONFIG_DIR = Path.home() / ".langsmith-cli"
CONFIG_FILE = CONFIG_DIR / "config.yaml"
FORMATS = ("pretty", "json", "raw")

_KEYS = ("api-key", "base-url", "project-name", "project-uuid", "default-format")


def load_config() -> JsonObject:
    """Return the contents of the config file, or `{}` if there is none. Raises `InputError` if it is invalid."""
    if not CONFIG_FILE.exists():
        return {}
    import yaml

    try:
        stored = yaml.safe_load(CONFIG_FILE.read_bytes())
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        # YAML's own message quotes the line, which may hold the key.
        mark = getattr(error, "problem_mark", None)
        place = f"{CONFIG_FILE}, line {mark.line + 1}" if mark else CONFIG_FILE
        raise InputError(f"{place}: this is not valid YAML.", "Fix the file, or remove it.") from None
    if stored is not None and not is_object(stored):
        raise InputError(f"{CONFIG_FILE} does not hold settings.", "Write a line for each, such as `api-key: KEY`.")
    return stored or {}


def save_config(config: JsonObject) -> None:
    """Replace the config file, so that only its owner can read it."""
    import yaml

    write_atomic(CONFIG_FILE, [yaml.safe_dump(config, allow_unicode=True, sort_keys=False)], private=True)


def get_config_value(key: str) -> str | None:
    """Return one value of the config file as text, or None if it is not set."""
    return config_value(load_config(), key)


def set_config_value(key: str, value: str) -> None:
    """Store one value in the config file, without validating it."""
    save_config(_without_keys(load_config(), key) | {key.replace("_", "-"): value})


def _without_keys(config: JsonObject, *keys: str) -> JsonObject:
    dropped = {key.replace("_", "-") for key in keys}
    return {name: value for name, value in config.items() if str(name).replace("_", "-") not in dropped}


def change_setting(key: str, value: str) -> None:
    """Validate a setting and store it in the config file. An empty value removes the setting."""
    key = key.replace("_", "-")
    value = value.strip()
    if key not in _KEYS:
        raise InputError("There is no such setting.", f"Choose from {', '.join(_KEYS)}.")
    if (key, value) == ("default-format", "table"):  # Another name for the same format.
        value = "pretty"
    if value and key == "default-format" and value not in FORMATS:
        raise InputError(f"{value!r} is not a format.", f"Choose from {', '.join(FORMATS)}.")
    if value and key == "project-uuid" and not as_uuid(value):
        raise InputError(f"{value!r} is not a UUID.", "For a name, set project-name.")
    if value and key == "base-url":
        normalize_endpoint(value)
    # The other way of naming a project would go on naming the old one.
    replaced = ("project-name", "project-uuid") if value and key.startswith("project") else (key,)
    save_config(_without_keys(load_config(), *replaced) | ({key: value} if value else {}))


def load_settings(flags: ConnectionFlags) -> Settings:
    """Resolve the settings from the flags, the config file, the environment and the profiles."""
    return resolve_settings(flags, load_config(), os.environ, _load_profiles(flags), datetime.now(UTC))


def _load_profiles(flags: ConnectionFlags) -> JsonObject:
    path = Path(os.environ.get("LANGSMITH_CONFIG_FILE") or Path.home() / ".langsmith" / "config.json").expanduser()
    try:
        return as_object(loads(path.read_bytes()))
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, RecursionError):
        problem = f"The logins in {path} cannot be read."
        if flags.profile or os.environ.get("LANGSMITH_PROFILE"):
            raise InputError(problem, "Fix that file, or log in again with LangSmith's own CLI.") from None
        Reporter().notice(f"{problem} Going on without them.")
        return {}


def get_api_key() -> str | None:
    """Return the configured API key. None if there is none, or if an OAuth login is used instead."""
    settings = load_settings(ConnectionFlags())
    return None if settings.login else settings.key.value


def get_base_url() -> str:
    """Return the configured endpoint as it was written, since callers add paths of their own to it."""
    configured = get_config_value("base-url") or os.environ.get("LANGSMITH_ENDPOINT")
    return configured or load_settings(ConnectionFlags()).endpoint.value or CLOUD_ENDPOINT


def get_project_uuid() -> str | None:
    """Return the id of the configured project, looking its name up on the server if necessary.

    None if no project is set, or if the lookup fails, which is logged.
    """
    from langsmith_cli.fetchers import Session, find_project_id

    settings = load_settings(ConnectionFlags())
    reporter = Reporter()
    project = settings.project.value
    if not project or as_uuid(project) or settings.project.source.endswith("UUID"):
        return project
    if project == get_config_value("project-uuid"):
        return project
    try:
        return find_project_id(Session(lambda: settings, reporter), project)
    except LangSmithFetchError as error:
        reporter.notice(error.message)
        return None


def get_default_format() -> str:
    """Return the configured output format: `pretty` (the default), `json` or `raw`."""
    chosen = get_config_value("default-format") or "pretty"
    if chosen not in FORMATS:
        raise InputError(f"The default-format in {CONFIG_FILE} is {chosen!r}.", f"Choose from {', '.join(FORMATS)}.")
    return chosen
