"""Email over TLS, to a server on loopback with a certificate made for the test."""

import shutil
import ssl
import subprocess
from contextlib import contextmanager

import pytest
from aiosmtpd.smtp import AuthResult

from cfrwarehouse.service.runner import run_job
from tests.support.service import MailServer, configure

pytestmark = [
    pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificates"),
    pytest.mark.filterwarnings("ignore:Session.login_data"),
]


@contextmanager
def tls_server(certificate, name, mode):
    """Its `passwords` are those that it has been sent."""
    key = certificate.with_suffix(".key")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    files = ["-addext", f"subjectAltName={name}", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    def log_in(smtp, session, envelope, mechanism, given):
        server.passwords.append(given.password)
        return AuthResult(success=given.password == b"p@ss/word", handled=False)

    tls = {"starttls": {"tls_context": context}, "ssl": {"ssl_context": context, "auth_require_tls": False}}[
        mode
    ]
    server = MailServer(authenticator=log_in, **tls)
    server.passwords = []
    server.controller.start()
    try:
        yield server
    finally:
        server.controller.stop()


@pytest.fixture(params=["starttls", "ssl"])
def announce(request, published, tmp_path, monkeypatch):
    def send(*, name="IP:127.0.0.1", trusted=True, password="p@ss/word"):
        monkeypatch.setenv("SMTP_PASSWORD", password)
        if trusted:
            monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "server.pem"))
        with tls_server(tmp_path / "server.pem", name, request.param) as server:
            url = server.url().replace("mailto://", "mailtos://cfr:${SMTP_PASSWORD}@")
            configure(published, notify={"urls": [f"{url}&mode={request.param}"]})
            run_job(published, "inbox_sweep")
        return server

    return send


def test_mail_goes_to_a_server_with_a_good_certificate(announce):
    [message] = announce().messages
    assert message["Subject"].endswith("bulletin 2021-02-28 published")


@pytest.mark.parametrize(
    "fault", [{"trusted": False}, {"name": "DNS:mail.example.org"}], ids=["self-signed", "wrong name"]
)
def test_a_bad_certificate_gets_no_password_and_is_named_as_the_cause(announce, fault, caplog):
    server = announce(**fault)
    assert (server.passwords, server.messages) == ([], [])
    [said] = [record.message for record in caplog.records if "could not be delivered" in record.message]
    assert "TLS certificate" in said
    assert "password" not in said


def test_a_wrong_password_is_named_as_the_cause(announce, caplog):
    assert announce(password="guess").messages == []
    assert "refused the user name or password" in caplog.text
