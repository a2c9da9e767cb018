"""As much of Confluent's schema registry API as its serializers use, on loopback. It checks no compatibility."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

USER, PASSWORD = "reader", "registry-sécret"


class Registry(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.schemas, self.subjects = [], {}
        self.trouble = None
        """The status and body of every answer, or "hang up"."""
        self.troubled = 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def answer(self, path, body):
        match path:
            case ["schemas", "ids", number] if 0 < int(number) <= len(self.schemas):
                return 200, self.schemas[int(number) - 1]
            case ["subjects", subject, "versions"]:
                self.schemas += [body] * (body not in self.schemas)
                number, versions = self.schemas.index(body) + 1, self.subjects.setdefault(subject, [])
                versions += [number] * (number not in versions)
                return 200, {"id": number}
            case ["subjects", subject, "versions", version]:
                number = self.subjects[subject][int(version) - 1]
                return 200, {"subject": subject, "version": int(version), "id": number} | self.schemas[number - 1]
            case ["schemas", "ids", _]:
                return 404, {"error_code": 40403, "message": "Schema not found"}
        return 404, {"error_code": 404, "message": "HTTP 404 Not Found"}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body, registry = self.rfile.read(int(self.headers["Content-Length"] or 0)), self.server
        if trouble := registry.trouble:
            registry.troubled += 1
            if trouble == "hang up":
                return
            status, answer = trouble
        elif self.headers["Authorization"] != "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode():
            status, answer = 401, {"error_code": 401, "message": "Unauthorized"}
        else:
            path = list(map(unquote, urlsplit(self.path).path.split("/")[1:]))
            status, answer = registry.answer(path, json.loads(body or "null"))
        data = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_GET

    def log_message(self, *_):
        pass
