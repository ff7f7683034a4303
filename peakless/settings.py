"""Settings, each read from the environment variable PEAKLESS_<NAME>."""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from peakless.errors import PeaklessError, refusal


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "peakless"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PEAKLESS_", env_ignore_empty=True)

    redis_url: str | None = Field(default=None, pattern="^(redis|rediss|unix)://", repr=False)
    api_keys: Annotated[list[str], NoDecode] = Field(default=[], repr=False)
    data_dir: Path = Field(default_factory=_default_data_dir)
    result_ttl: PositiveInt = 7 * 24 * 3600
    max_queued: PositiveInt = 1_000
    allowed_hosts: Annotated[list[str], NoDecode] = []
    max_stored_mb: float = Field(default=2_048, gt=0, le=1e9)
    root_path: str = Field(default="", pattern=r"^[\w/.~-]*$")
    cors_origins: Annotated[list[str], NoDecode] = []
    lease_seconds: float = Field(default=5, ge=1)
    max_solve_memory_mb: PositiveInt = 8_192
    overtime_seconds: float = Field(default=60, ge=0)

    max_body_bytes: PositiveInt = 16 * 1024 * 1024
    max_tasks: PositiveInt = 20_000
    max_slots: PositiveInt = 10_000
    max_placements: PositiveInt = 50_000_000
    max_resource_slots: PositiveInt = 10_000_000
    max_pieces: PositiveInt = 20_000
    max_phases: PositiveInt = 200_000
    max_pauses: PositiveInt = 500_000
    max_held_modes: PositiveInt = 5_000_000
    max_changeovers: PositiveInt = 100_000
    max_family_pairs: PositiveInt = 10_000_000
    max_stocks: PositiveInt = 1_000
    max_weekly_intervals: PositiveInt = 500_000
    max_time_limit: PositiveFloat = 3_600

    @field_validator("api_keys", "allowed_hosts", "cors_origins", mode="before")
    @classmethod
    def _split_on_commas(cls, text: object) -> object:
        return [item.strip() for item in text.split(",") if item.strip()] if isinstance(text, str) else text

    @field_validator("root_path")
    @classmethod
    def _with_one_slash(cls, path: str) -> str:
        return f"/{path.strip('/')}".rstrip("/")

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str]) -> list[str]:
        if not all(re.fullmatch(r"\*|\w+://[^/*]+/?", origin) for origin in origins):
            raise ValueError("write each as a scheme and a host, such as https://mes.example.com")
        return [origin.rstrip("/").lower() for origin in origins]

    def enforce(self, limit: str, amount: float, what: str, pointer: str, mend: str) -> None:
        """Refuse a request whose `amount` passes the setting named `limit`."""
        most = getattr(self, limit)
        if amount > most:
            setting = f"PEAKLESS_{limit.upper()}"
            raise refusal(pointer, f"{amount:,.15g} {what} pass the limit of {most:,.15g} ({setting}). {mend}")


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = (f"PEAKLESS_{str(fault['loc'][0]).upper()}: {fault['msg']}." for fault in error.errors())
        raise PeaklessError("\n".join(faults)) from None
