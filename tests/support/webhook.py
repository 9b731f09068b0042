"""A real HTTP server on a free loopback port, which takes JSON."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from .waiting import until


class Webhook:
    """Answers with `status`, once `answering` is set. `taken` has the bodies that got a 200."""

    def __init__(self, status=200):
        self.status = status
        self.requests = []
        self.taken = []
        self.answering = threading.Event()
        self.answering.set()
        webhook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                status = webhook.status
                webhook.requests.append(sent)
                webhook.answering.wait(60)
                if status == 200:
                    webhook.taken.append(sent)
                self.send_response(status)
                self.end_headers()
                self.wfile.write(self.path.encode())  # as error pages do, secrets and all

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_port
        self.url = f"json://127.0.0.1:{self.port}/alerts"

    def wait_for(self, count=1):
        until(lambda: len(self.taken) >= count, f"{count} requests")
        return self.taken

    def titles(self):
        return [sent["title"] for sent in self.taken]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self._server.shutdown()
        self._server.server_close()
