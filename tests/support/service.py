"""Small projects, and servers on loopback, for the service's tests."""

import email
import email.policy
import json
import socket
import threading
import time
import tomllib
from datetime import date, timedelta
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from textwrap import dedent
from urllib.parse import urlsplit

import tomlkit
from aiosmtpd.controller import Controller

from cfrwarehouse.service.history import open_history

FIRST_DAY = date(2021, 1, 4)
BUILT_IN = ("backup", "inbox_sweep", "stale_feeds", "weekly_bulletin")


def series_text(days, first=FIRST_DAY, columns=("cases", "deaths")):
    """An invented series, in which each day's counts are the same however long the file is."""
    counts = {"cases": lambda day: 200 + day % 5, "deaths": lambda day: 20 + day % 3}
    rows = [[str(first + timedelta(day)), *(str(counts[c](day)) for c in columns)] for day in range(days)]
    return "".join(",".join(row) + "\n" for row in [["date", *columns], *rows])


def write_series(folder, days, **options):
    """The file is named for its last day: 56 days end on 2021-02-28, and 63 on 2021-03-07."""
    path = folder / f"series_{options.get('first', FIRST_DAY) + timedelta(days - 1)}.csv"
    path.write_text(series_text(days, **options))
    return path


def configure(project, **tables):
    """Replace top-level keys or whole tables of the settings."""
    path = project.layout.settings
    draft = path.with_suffix(".draft")
    draft.write_text(tomlkit.dumps(tomllib.loads(path.read_text()) | tables))
    draft.replace(path)


def only_jobs(project, **schedules):
    wanted = dict.fromkeys(BUILT_IN, "off") | schedules
    configure(project, jobs={name: {"schedule": text} for name, text in wanted.items()})


def write_job(project, name, body, schedule="@yearly"):
    project.layout.jobs.mkdir(exist_ok=True)
    lines = "".join(f"    {line}\n" for line in dedent(body).strip().splitlines())
    (project.layout.jobs / f"{name}.py").write_text(f'SCHEDULE = "{schedule}"\ndef run(project):\n{lines}')


def last_runs(project):
    with open_history(project.layout) as history:
        return history.last_runs()


def stopped_at(project, job, moment):
    """Make it as though the service had stopped at that moment."""
    with open_history(project.layout) as history:
        history.set_caught_up(job, moment)


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def get(address, path, method="GET"):
    """The status and body. The path goes exactly as written."""
    connection = HTTPConnection(urlsplit(address).netloc, timeout=120)
    try:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


class MailServer:
    def __init__(self, **options):
        self.messages, self.refused = [], set()
        with socket.create_server(("127.0.0.1", 0)) as spare:
            self.port = spare.getsockname()[1]
        self.controller = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=120, **options)

    def url(self, to="team@example.org"):
        return f"mailto://127.0.0.1:{self.port}?from=cfr@example.org&to={to}"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address in self.refused:
            return "452 Mailbox full"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


class Webhook(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Hook)
        self.posts, self.paths, self.reply = [], [], 200
        self.url = f"json://127.0.0.1:{self.server_port}/hook"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def subjects(self):
        return [post["title"].split(": ")[-1] for post in self.posts]


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        post = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.paths.append(self.path)
        if self.server.reply == 200:
            self.server.posts.append(post)
        self.send_response(self.server.reply)
        self.end_headers()

    def log_message(self, *arguments):
        pass
