"""A real MLflow server on loopback, behind a gate that a test can close."""

import http.client
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from support import answers, free_port, wait_until


class Server:
    def __init__(self, work):
        from mlflow import MlflowClient

        port, home = free_port(), work.write("server/log", "").parent
        arguments = ["--backend-store-uri", "sqlite:///db", "--port", port, "--workers", 1]
        with (home / "log").open("a") as log:
            work.start(
                *arguments,
                command=[sys.executable, "-m", "mlflow", "server"],
                env={"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
                **{"cwd": home, "stdout": log, "stderr": log},
            )
        wait_until(lambda: answers(port))
        self.client = MlflowClient(f"http://127.0.0.1:{port}")
        self.state = "up"  # Or 503, or gone.
        self.answers_to_lose = 0  # Of requests that create a run. They do reach the server.
        self.refused = 0
        self._gate = ThreadingHTTPServer(("127.0.0.1", 0), _handler(self, port))
        self.address = f"127.0.0.1:{self._gate.server_port}"
        threading.Thread(target=self._gate.serve_forever, daemon=True).start()

    def close(self):
        self._gate.shutdown()
        self._gate.server_close()


def _handler(server, port):
    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if self.headers.get("Transfer-Encoding"):  # That is how an empty file is sent.
                body = self.rfile.read(len(b"0\r\n\r\n"))
            if server.state != "up":
                server.refused += 1
                return self.send_error(503) if server.state == 503 else None
            behind = http.client.HTTPConnection("127.0.0.1", port)
            behind.request(self.command, self.path, body, dict(self.headers))
            answer = behind.getresponse()
            content = answer.read()
            if self.path.endswith("runs/create") and server.answers_to_lose:
                server.answers_to_lose -= 1
                return self.send_error(502)
            self.send_response(answer.status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = forward

        def log_message(self, *arguments):
            pass

    return Handler
