"""The email addresses and webhooks in the settings, reached through Apprise."""

import logging
import sys
from copy import copy
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from cfrwarehouse.errors import InputError, causes
from cfrwarehouse.settings import expand_secrets


class Address(NamedTuple):
    checksum: str
    place: str  # names it in messages, since a URL may hold a password
    service: Any

    def send(self, title: str, body: str, bulletin: Path | None) -> str | None:
        """None if it was delivered; otherwise the likely cause and its cure."""
        from apprise import Apprise, NotifyFormat

        attach = str(bulletin) if bulletin and _is_email(self.service) else None
        failure = _FailureCause()
        logging.getLogger("apprise").addHandler(failure)
        try:
            sent = Apprise(self.service).notify(
                title=title, body=body, body_format=NotifyFormat.TEXT, attach=attach
            )
        finally:
            logging.getLogger("apprise").removeHandler(failure)
        return None if sent else failure.advice


class _FailureCause(logging.Handler):
    """Apprise returns only True or False, but it logs a warning while it is handling the exception."""

    advice = "Check its host, port and password."

    def emit(self, record: logging.LogRecord) -> None:
        import smtplib
        import ssl

        for error in causes(sys.exception()):
            if isinstance(error, ssl.SSLCertVerificationError):
                self.advice = (
                    "The server's TLS certificate is untrusted, expired or for another name, so nothing was "
                    "sent to it. Use the host name on the certificate. If your organisation issued it, name "
                    "the issuer's certificate in SSL_CERT_FILE (for email) or REQUESTS_CA_BUNDLE (for a webhook)."
                )
            elif isinstance(error, smtplib.SMTPAuthenticationError):
                self.advice = "The server refused the user name or password. Correct them."


def checksum(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:16]


def addresses(url: str, number: int) -> list[Address]:
    """The addresses in a URL: one for each email recipient, so that a retry goes only to those it missed."""
    place = f"URL {number} under [notify]"
    try:
        from apprise import Apprise, AppriseAsset
    except ImportError:
        raise InputError(
            f'{place} needs Apprise, which is not installed. JobRun: pip install "cfrwarehouse[notify]"'
        ) from None
    # Apprise's log lines quote URLs and replies.
    logging.getLogger("apprise").propagate = False
    service: Any = Apprise.instantiate(expand_secrets(url, place), asset=AppriseAsset(app_id="cfrwarehouse"))
    if service is None or (_is_email(service) and not service.targets):
        raise InputError(
            f"{place} is not an Apprise URL. Write it like mailtos://user:${{PASSWORD}}@example.org"
            "?to=team@example.org for email, or jsons://example.org/hook for a webhook."
        )
    if not _is_email(service) or service.cc or service.bcc:
        return [Address(checksum(url), place, service)]
    found = []
    for position, target in enumerate(service.targets, 1):
        single = copy(service)
        single.targets = [target]
        name = checksum(service.smtp_host, service.port, target[1].lower())
        found.append(Address(name, f"recipient {position} of {place}", single))
    return found


def _is_email(service: Any) -> bool:
    return bool(service.protocol == "mailto")
