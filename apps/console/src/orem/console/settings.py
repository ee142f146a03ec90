"""The console's settings. Each is read from `OREM_CONSOLE_<NAME>`."""

from pathlib import Path

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

MEGABYTE = 2**20


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="OREM_CONSOLE_", env_ignore_empty=True)

    data: Path = Path("orem-data")  # the folder of the accounts
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    # The first operator's password. Without either, one is made up and printed once.
    password: SecretStr | None = None
    password_file: Path | None = None
    https: bool = False  # a proxy serves it over TLS, so cookies are marked Secure
    session_hours: float = Field(12, gt=0)
    upload_mb: float = Field(512, gt=0)
    unpacked_mb: float = Field(2048, gt=0)
    # Off by default: by varying its own bid, a participant could find its rivals' prices.
    auction_whatifs: bool = False
