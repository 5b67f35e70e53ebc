"""What the Python servers share: the protocol of start.ts."""

import datetime
import os
import secrets
import sys
import threading
from pathlib import Path
from socketserver import ThreadingMixIn
from urllib.parse import parse_qs
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

import jwt.api_jwt

folder = Path(os.environ["DATA_FOLDER"])


def secret_key():
    file = folder / "secret"
    if not file.exists():
        file.write_text(secrets.token_hex(32))
    return file.read_text()


class Clock(datetime.datetime):
    """Takes the place of `datetime` in each module that issues or checks a token."""

    ahead = datetime.timedelta()

    @classmethod
    def now(cls, tz=None):
        return super().now(tz) + cls.ahead

    @classmethod
    def utcnow(cls):
        return cls.now(datetime.timezone.utc).replace(tzinfo=None)


jwt.api_jwt.datetime = Clock


class Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True
    request_queue_size = 64


class QuietHandler(WSGIRequestHandler):
    def log_message(self, *args):
        pass


def serve(app):
    def with_clock(environ, start_response):
        if environ["PATH_INFO"] != "/clock":
            return app(environ, start_response)
        [seconds] = parse_qs(environ["QUERY_STRING"])["seconds"]
        Clock.ahead += datetime.timedelta(seconds=int(seconds))
        start_response("204 No Content", [])
        return []

    server = make_server("127.0.0.1", 0, with_clock, Server, QuietHandler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(f"http://127.0.0.1:{server.server_port}", flush=True)
    sys.stdin.read()
