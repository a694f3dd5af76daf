"""Resolve the endpoint, key, workspace and project from flags, config, environment and profiles."""

import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from langsmith_cli.endpoints import CLOUD_ENDPOINT, is_cloud, normalize_endpoint
from langsmith_cli.errors import InputError
from langsmith_cli.hints import Hint, Option
from langsmith_cli.schemas.times import parse_time
from langsmith_cli.text.jsonio import JsonObject, as_object
from langsmith_cli.text.phrases import list_some

DEFAULT_TIMEOUT = 30.0
CONFIG_FILE_SOURCE = "config file"
_AGENT_VARIABLE = "LANGSMITH_AGENT_ID"
_MIN_KEY_LENGTH_FOR_SUFFIX = 24
_NO_KEY_HINT = "Set LANGSMITH_API_KEY, or run `langsmith-fetch config set api-key KEY`. Share links need no key."


class PolicyFlags(NamedTuple):
    """Which policy applies: that of `file`, or else the nearest from `search_from` upward, or else none."""

    file: str | Path | None = None
    search_from: Path | None = None
    is_announced: bool = True
    """Whether a notice says which file was read."""


NO_POLICY_FILE = PolicyFlags()


class ConnectionFlags(NamedTuple):
    """The command-line options that say which server to reach, and how."""

    endpoint: str | None = None
    workspace: str | None = None
    profile: str | None = None
    api: str | None = None


class Setting(NamedTuple):
    """A resolved value, and the flag, variable or file that it came from."""

    value: str | None = None
    source: str = "not set"


class OAuthLogin(NamedTuple):
    """A profile's OAuth login. Its access token stands in for the key."""

    profile: str
    expires: datetime | None
    can_refresh: bool

    def has_expired(self, at: datetime) -> bool:
        """Return whether the access token is expired at that time. One with no expiry never is."""
        return bool(self.expires and self.expires <= at)


class AgentReference(NamedTuple):
    """An agent and environment, as set by `LANGSMITH_AGENT_ID` and `LANGSMITH_AGENT_ENVIRONMENT`.

    It stands for a project, which only the server can name.
    """

    id: str
    environment: str | None

    def __str__(self) -> str:
        return f"agent {self.id} in {self.environment or 'no environment'}"


class Settings(NamedTuple):
    """The resolved connection settings and default project."""

    endpoint: Setting = Setting(CLOUD_ENDPOINT, "default")
    key: Setting = Setting()
    workspace: Setting = Setting()
    project: Setting = Setting()
    project_name: str | None = None
    """The name stored beside a project id in the config file, for when that id has gone."""
    agent: AgentReference | None = None
    flags: ConnectionFlags = ConnectionFlags()
    timeout: float = DEFAULT_TIMEOUT
    login: OAuthLogin | None = None
    is_key_pinned: bool = False
    """The key is a profile's, and goes to no other address, not even another Cloud region."""
    no_key_hint: str = _NO_KEY_HINT
    api_path: str = ""
    """The `/api` or `/api/v1` with which the endpoint was written, if any."""

    @property
    def address(self) -> str:
        """The API endpoint, which is LangSmith Cloud by default."""
        return self.endpoint.value or CLOUD_ENDPOINT

    @property
    def has_key(self) -> bool:
        """Whether there is an API key or an OAuth login."""
        return bool(self.key.value or self.login)

    def may_send_key_to(self, address: str) -> bool:
        """Return whether the key may go to an endpoint: its own, or any Cloud region for an unpinned Cloud key."""
        return address == self.address or (not self.is_key_pinned and is_cloud(address) and is_cloud(self.address))


def config_value(config: JsonObject, key: str) -> str | None:
    """Return a config file value as text, or None. Hyphens and underscores in keys are interchangeable."""
    value = next((config[k] for k in (key.replace("_", "-"), key.replace("-", "_")) if config.get(k) is not None), None)
    return None if value is None else str(value)


def _first_setting(*candidates: tuple[object, str]) -> Setting:
    cleaned = ((str(value).strip().strip("\"'"), source) for value, source in candidates if value)
    return next((Setting(value, source) for value, source in cleaned if value), Setting())


def resolve_settings(
    flags: ConnectionFlags, config: JsonObject, env: Mapping[str, str], logins: JsonObject, now: datetime
) -> Settings:
    """Return the settings that apply, each with its source.

    Flags come first, `--profile` among them; then the config file, the environment, and a profile not asked for.
    """
    name, profile = _select_profile(flags.profile or env.get("LANGSMITH_PROFILE"), logins)
    source = f"profile {name}"
    has_profile_flag = flags.profile is not None

    def variable(suffix: str) -> list[tuple[str | None, str]]:
        return [(env.get(prefix + suffix), prefix + suffix) for prefix in ("LANGSMITH_", "LANGCHAIN_")]

    profile_endpoint = (profile.get("api_url") or CLOUD_ENDPOINT) if name else None
    endpoint = _first_setting(
        (flags.endpoint, "--endpoint"),
        (has_profile_flag and profile_endpoint, source),
        (config_value(config, "base-url"), CONFIG_FILE_SOURCE),
        *variable("ENDPOINT"),
        (profile_endpoint, source),
        (CLOUD_ENDPOINT, "default"),
    )
    api_path = re.search(r"(/api(?:/v1)?)?/*$", (endpoint.value or "").strip())
    endpoint = endpoint._replace(value=normalize_endpoint(endpoint.value or CLOUD_ENDPOINT))
    at_profile_endpoint = bool(profile_endpoint) and normalize_endpoint(str(profile_endpoint)) == endpoint.value
    secret, login, hint = _profile_secret(name, profile, env, now) if name else (None, None, _NO_KEY_HINT)
    if name and not at_profile_endpoint:
        secret = None
        login = None
        hint = f"The key of profile {name} goes only to {normalize_endpoint(str(profile_endpoint))}. {_NO_KEY_HINT}"
    # Another key may belong to another server, so it does not stand in at an address that --profile chose.
    key = (
        Setting()
        if has_profile_flag and at_profile_endpoint
        else _first_setting((config_value(config, "api-key"), CONFIG_FILE_SOURCE), *variable("API_KEY"))
    )
    if not key.value and (secret or login):
        key = Setting(_first_setting((secret, source)).value, source)
    agent_id, environment = (
        _first_setting((env.get(f"LANGSMITH_AGENT_{part}"), "")).value for part in ("ID", "ENVIRONMENT")
    )
    agent = AgentReference(agent_id, environment) if agent_id else None
    profile_workspace = (at_profile_endpoint and profile.get("workspace_id"), source)
    project = _first_setting(
        (env.get("LANGSMITH_PROJECT_UUID"), "LANGSMITH_PROJECT_UUID"),
        *variable("PROJECT"),
        *variable("SESSION"),
        (agent and str(agent), _AGENT_VARIABLE),
        (config_value(config, "project-uuid"), CONFIG_FILE_SOURCE),
        (config_value(config, "project-name"), CONFIG_FILE_SOURCE),
    )
    return Settings(
        endpoint=endpoint,
        api_path=(api_path and api_path[1]) or "",
        key=key,
        workspace=_first_setting(
            (flags.workspace, "--workspace"),
            *([profile_workspace] if has_profile_flag else []),
            *variable("WORKSPACE_ID"),
            (env.get("LANGSMITH_TENANT_ID"), "LANGSMITH_TENANT_ID"),
            profile_workspace,
        ),
        project=project,
        project_name=config_value(config, "project-name") if project.source == CONFIG_FILE_SOURCE else None,
        agent=agent if project.source == _AGENT_VARIABLE else None,
        flags=flags,
        timeout=_parse_timeout(env.get("LANGSMITH_FETCH_TIMEOUT")),
        login=login if key.source == source else None,
        is_key_pinned=key.source == source,
        no_key_hint=hint,
    )


def _select_profile(requested: str | None, logins: JsonObject) -> tuple[str | None, JsonObject]:
    profiles = as_object(logins.get("profiles"))
    name = requested or str(logins.get("current_profile") or "default")
    if name in profiles:
        return name, as_object(profiles[name])
    if requested:
        known = f"The profiles are {list_some(profiles)}." if profiles else "Log in with LangSmith's own CLI first."
        raise InputError(f"There is no profile {requested!r}.", known)
    return None, {}


def _profile_secret(
    name: str, profile: JsonObject, env: Mapping[str, str], now: datetime
) -> tuple[str | None, OAuthLogin | None, str]:
    """Return a profile's key or token, its OAuth login if it has one, and a hint for when it has neither."""
    variable = str(profile.get("api_key_env") or "")
    key = profile.get("api_key") or env.get(variable)
    if key:
        return str(key), None, _NO_KEY_HINT
    oauth = as_object(profile.get("oauth"))
    try:
        expires = parse_time(oauth.get("expires_at"))
    except ValueError:
        expires = None
    token = oauth.get("access_token")
    login = OAuthLogin(name, expires, bool(oauth.get("refresh_token")))
    if login.can_refresh or (token and not login.has_expired(now)):
        return str(token) if token else None, login, _NO_KEY_HINT
    if oauth:
        problem = "has an expired login: log in again with LangSmith's own CLI"
    elif variable:
        problem = f"reads its key from {variable}, which is not set: set it"
    elif profile.get("api_key_cmd") or profile.get("secret_store"):
        problem = (
            "keeps its key behind api_key_cmd or in the keychain, which this tool does not read: give it api_key_env"
        )
    else:
        problem = "holds no key: give it one"
    return (
        None,
        None,
        Hint(f"Profile {name} {problem}, or set LANGSMITH_API_KEY and leave out ", Option("profile"), "."),
    )


def _parse_timeout(text: str | None) -> float:
    try:
        seconds = float(text or DEFAULT_TIMEOUT)
    except ValueError:
        seconds = 0
    if not 0 < seconds < 1e6:
        raise InputError(f"LANGSMITH_FETCH_TIMEOUT is {text!r}.", "Set it to a number of seconds above 0.")
    return seconds


def mask_key(key: str | None) -> str | None:
    """Return a key in a form that is safe to print.

    The last four characters of a long key tell it from another, and give nothing away. A short key shows none.
    """
    return key and "…" + (key[-4:] if len(key) >= _MIN_KEY_LENGTH_FOR_SUFFIX else "")
