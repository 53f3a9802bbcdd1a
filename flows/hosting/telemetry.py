"""Turning the libraries' telemetry off, unless the user has chosen. This does not import Prefect."""

import os
import threading

from flows.hosting.prefect_internals import loaded_settings

# Prefect reads these once, with its other settings. Each has its section and field there.
_SETTINGS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": ("server", "analytics_enabled"),
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": ("cloud", "enable_orchestration_telemetry"),
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": ("telemetry", "enable_resource_metrics"),
}
SWITCHES = {"DO_NOT_TRACK": "1", "GX_ANALYTICS_ENABLED": "false", **dict.fromkeys(_SETTINGS, "false")}

_guard = threading.Lock()
_defaulted: list[str] = []
"""The variables that we set before Prefect could say whether the user's files set them."""


def switch_off() -> None:
    """In the environment, which child processes inherit, and in Prefect's settings if those are loaded."""
    loaded = loaded_settings()
    for name, value in SWITCHES.items():
        if name in os.environ:
            continue
        os.environ[name] = value
        if name not in _SETTINGS:
            continue
        if not loaded:
            _defaulted.append(name)
            continue
        section, field = _SETTINGS[name]
        sections = [getattr(settings, section) for settings in loaded]
        for one in sections:
            if field not in one.model_fields_set:
                setattr(one, field, False)
        os.environ[name] = str(getattr(sections[0], field)).lower()


def defer_to_files() -> None:
    """Once Prefect is loaded: a variable outranks its profile, prefect.toml and .env, but ours must not."""
    with _guard:
        while _defaulted and (loaded := loaded_settings()):
            name = _defaulted.pop()
            if os.environ.get(name) != SWITCHES[name]:
                continue
            section, field = _SETTINGS[name]
            current = getattr(loaded[0], section)
            del os.environ[name]
            try:
                own = type(current)()
            finally:
                os.environ[name] = SWITCHES[name]
            if field in own.model_fields_set and getattr(own, field):
                setattr(current, field, True)
                os.environ[name] = "true"
