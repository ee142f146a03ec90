"""What the environment says of a running suite. No address and no secret has a default."""

import ssl
from typing import Any, Literal, Self

from pydantic import Field, FilePath, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from orem.common.contracts.base import subject_token

# A connection that goes silent, as in a partition, is given up after about three pings.
_PING_INTERVAL_S = 3


class SettingsError(Exception):
    pass


def inbox_of(user: str) -> str:
    """Each user has its own prefix for replies, and may listen to no other."""
    return f"_INBOX.{subject_token(user)}"


class SuiteSettings(BaseSettings):
    """Each field is a variable: `nats_url` is OREM_NATS_URL."""

    model_config = SettingsConfigDict(env_prefix="OREM_", env_ignore_empty=True)

    nats_url: str  # the servers' URLs, separated by commas
    nats_user: str
    nats_password: SecretStr
    nats_ca: FilePath | None = None  # the authority of the servers' certificates

    @classmethod
    def from_environment(cls) -> Self:
        try:
            return cls()  # type: ignore[call-arg]
        except ValidationError as error:
            faults = (f"OREM_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
            raise SettingsError("; ".join(faults)) from None

    @property
    def servers(self) -> tuple[str, ...]:
        return tuple(url.strip() for url in self.nats_url.split(","))

    def tls(self) -> ssl.SSLContext | None:
        wanted = self.nats_ca or any(url.startswith("tls://") for url in self.servers)
        return ssl.create_default_context(cafile=self.nats_ca) if wanted else None

    def tuning(self) -> dict[str, Any]:
        """The connection arguments that nats-py and FastStream name alike."""
        return {
            "inbox_prefix": inbox_of(self.nats_user),
            "ping_interval": _PING_INTERVAL_S,
            "reconnect_time_wait": 1,
        }


class ServiceSettings(SuiteSettings):
    database_url: SecretStr
    http_host: str = "127.0.0.1"  # of /healthz, /readyz and /metrics
    http_port: int = Field(8080, ge=0, le=65535)
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    by_the_clock: bool = True  # a bid window closes when its time is up
