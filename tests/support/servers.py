"""Small stand-ins on loopback for a schema registry and an OAuth server."""

import base64
import contextlib
import json
import ssl
import subprocess
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, unquote_plus, urlsplit

from support.tools import program

FORBIDDEN = 403, {"error_code": 403, "message": "Forbidden (missing required ACLs)"}


def certificate_in(folder):
    """Self-signed for 127.0.0.1, with its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test"
    subprocess.run(
        [
            *(program("openssl"), *request.split(), "-keyout", key, "-out", certificate),
            *("-addext", "subjectAltName=IP:127.0.0.1"),
        ],
        check=True,
        capture_output=True,
    )
    return certificate, key


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        owner, url = self.server.owner, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        owner.requests.append(self.path)
        if owner.fault == "hang up":
            return
        parts, login = list(map(unquote, url.path.split("/")[1:])), self.headers["Authorization"]
        status, answer = owner.fault or owner.answer(parts, url.query, body, login or "")
        self.send_response(status)
        self.send_header("Content-Length", str(len(text := json.dumps(answer))))
        self.end_headers()
        self.wfile.write(text.encode())

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


class _Server(contextlib.AbstractContextManager):
    def __init__(self, tls=None, client_certificates=False):
        self.requests = []
        self.fault = None
        """A status and a body to give for everything, or "hang up"."""
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.owner = self
        if tls:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=tls[0])
            context.load_cert_chain(*tls)
            context.verify_mode = ssl.CERT_REQUIRED if client_certificates else ssl.CERT_NONE
            self._http.socket = context.wrap_socket(self._http.socket, server_side=True)
        self.url = f"http{'s' * bool(tls)}://127.0.0.1:{self._http.server_port}"
        threading.Thread(target=self._http.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()


def basic(user, password):
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


class Registry(_Server):
    """Enough of Confluent's REST interface for its serializers and for Ringwatch."""

    def __init__(self, login="", **options):
        super().__init__(**options)
        self.login, self.schemas, self._subjects = login, [], {}
        self.unknown_id = 404, {"error_code": 40403, "message": "Schema not found"}
        self.readable = ""
        """The prefix of the subjects that the login may read, as under Redpanda's ACLs."""

    def add(self, subject, schema):
        if schema not in self.schemas:
            self.schemas.append(schema)
        number, versions = self.schemas.index(schema) + 1, self._subjects.setdefault(subject, [])
        if number not in versions:
            versions.append(number)
        return self._version(subject, versions.index(number) + 1)

    def _version(self, subject, version):
        number = self._subjects[subject][version - 1]
        ids = {"id": number, "guid": str(uuid.UUID(int=number))}
        return self.schemas[number - 1] | ids | {"subject": subject, "version": version}

    def _by_id(self, number):
        subjects = [name for name, numbers in self._subjects.items() if number in numbers]
        if any(it.startswith(self.readable) for it in subjects):
            return 200, self.schemas[number - 1]
        return FORBIDDEN if subjects else self.unknown_id

    def answer(self, parts, _, body, login):
        if login != self.login:
            return 401, {"error_code": 401, "message": "Unauthorized"}
        match parts:
            case ["subjects", subject, *_] if body:
                return 200, self.add(subject, json.loads(body))
            case ["subjects"]:
                return 200, [it for it in self._subjects if it.startswith(self.readable)]
            case ["subjects", subject, "versions", version]:
                if not subject.startswith(self.readable):
                    return FORBIDDEN
                if versions := self._subjects.get(subject):
                    number = len(versions) if version == "latest" else int(version)
                    return 200, self._version(subject, number)
                return 404, {"error_code": 40401, "message": "Subject not found"}
            case ["schemas", "ids", number]:
                return self._by_id(int(number))
            case ["schemas", "guids", guid]:
                return self._by_id(uuid.UUID(guid).int)
        return 404, {"error_code": 404, "message": "HTTP 404 Not Found"}


class TokenServer(_Server):
    """It grants unsigned JWTs, whose scope and expiry a broker checks."""

    def __init__(self, client, secret, seconds, **options):
        super().__init__(**options)
        self._login, self._seconds = [client, secret], seconds
        self.tokens, self.last_expiry = [], 0

    def answer(self, _, __, body, login):
        form, given = dict(parse_qsl(body)), base64.b64decode(login.removeprefix("Basic ")).decode()
        if list(map(unquote_plus, given.split(":"))) != self._login:
            return 401, {"error": "invalid_client", "error_description": f"not {given}"}
        if form["grant_type"] != "client_credentials":
            return 400, {"error": "unsupported_grant_type"}
        self.last_expiry = time.time() + self._seconds
        claims = {"sub": self._login[0], "scope": form.get("scope", ""), "exp": self.last_expiry}
        parts = (json.dumps(it).encode() for it in ({"alg": "none"}, claims))
        token = "".join(base64.urlsafe_b64encode(it).decode().rstrip("=") + "." for it in parts)
        self.tokens.append(token)
        return 200, {"access_token": token, "token_type": "Bearer", "expires_in": self._seconds}
