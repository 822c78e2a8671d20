"""A web server that keeps the forms posted to it. Orders come as JSON lines, and each gets a line back."""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

taken = []
status = 200


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        answer = status
        if answer == 200:
            taken.append(dict(parse_qsl(body, keep_blank_values=True)))
        self.send_response(answer)
        self.end_headers()

    def log_message(self, *_):
        pass


for line in sys.stdin:
    order = json.loads(line)
    if order["do"] == "start":
        server = ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Receiver)
        threading.Thread(target=server.serve_forever, daemon=True).start()
    elif order["do"] == "answer":
        status = order["status"]
    print(json.dumps(taken), flush=True)
