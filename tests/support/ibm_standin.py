"""A loopback stand-in for IBM's HTTP API, for the real client to talk to."""

import json
import re
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import jwt

from tests.support.ibm_executor import SNAPSHOTS, Program, description

TOKEN = "stand-in-token-7f3a9c"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/account123:instance456::"
OTHER_CRN = CRN.replace("456", "789")
UNITS_A_SECOND = 0.125


@dataclass
class Job:
    backend: str
    tags: list
    session_id: str | None
    program: Program
    request: dict
    status: str = "Queued"
    reason: str | None = None
    reason_code: int | None = None
    instance: str = CRN
    seconds: float = 0
    spoilt: object = None
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:20])
    created: float = field(default_factory=time.monotonic)

    def document(self):
        return {
            "id": self.id,
            "backend": self.backend,
            "state": {
                "status": self.status,
                "reason": self.reason,
                "reason_code": self.reason_code,
            },
            "program": {"id": "executor"},
            "created": "2026-01-01T00:00:00Z",
            "session_id": self.session_id,
            "tags": self.tags,
        }


def refusal(status, code, message):
    return status, {"errors": [{"code": code, "message": message}]}


class StandIn:
    """The public attributes are its faults. `submit_answers` scripts the next POSTs of jobs."""

    def __init__(self):
        self.jobs, self.sessions, self.requests = {}, {}, []
        self.hold = False
        self.refused_modes = set()
        self.submit_answers = []
        self.failing_jobs = 0
        self.finish_on_cancel = False
        self.quota_spent = False
        self.billing_pending = False
        self.search_lag = 0
        self.job_seconds = lambda job: 3
        self.tells_time = True
        self.session_seconds = lambda session: 7
        self.out_of_service = set()
        self.spoil_next = None
        """What happens to the next job's result: a function of it, or 404."""
        self.lost_answers = []
        """Patterns of paths. Each gives one 404, at its next match."""
        self.outage = None
        """A pattern of paths, and the status to answer them with; None for no answer at all."""
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(self))
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def environment(self):
        urls = ("IAM_URL", "GLOBAL_SEARCH_URL", "GLOBAL_CATALOG_URL", "BELLWETHER_IBM_API_URL")
        return dict.fromkeys(urls, self.url) | {
            "QISKIT_IBM_TOKEN": TOKEN,
            "QISKIT_IBM_INSTANCE": CRN,
            "BELLWETHER_IBM_JOBS_PER_MINUTE": "100000",
            "BELLWETHER_IBM_ADOPTION_SECONDS": "1",
            "BELLWETHER_POLL_SECONDS": "0.05",
        }

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def jobs_of(self, detection_id):
        with self._lock:
            return [job for job in self.jobs.values() if detection_id in "".join(job.tags)]

    def open_sessions(self):
        with self._lock:
            return [session for session in self.sessions.values() if session["accepting_jobs"]]

    def queue(self):
        """The sessions and the queued jobs, as JSON for `restore`."""
        jobs = {job.id: job.request for job in self.jobs.values() if job.status == "Queued"}
        return json.loads(json.dumps({"sessions": self.sessions, "jobs": jobs}))

    def restore(self, queue):
        self.sessions |= json.loads(json.dumps(queue["sessions"]))
        for job_id, request in queue["jobs"].items():
            job = self.jobs.pop(self._submit(request)[1]["id"])
            self.jobs[job_id] = replace(job, id=job_id)

    def bill(self):
        """All the seconds that IBM would charge."""
        dedicated = {key: s for key, s in self.sessions.items() if s["mode"] == "dedicated"}
        alone = [job.seconds for job in self.jobs.values() if job.session_id not in dedicated]
        return sum(alone) + sum(map(self.session_seconds, dedicated.values()))

    def expire_sessions(self, fate="Failed", reason=None):
        with self._lock:
            for session in self.sessions.values():
                session.update(state="closed", accepting_jobs=False, state_reason=reason)
            for job in self.jobs.values():
                if job.session_id and job.status == "Queued":
                    job.status, job.reason = fate, "The session was closed"

    def answer(self, method, path, query, body, instance=CRN):
        self.requests.append((method, path))
        if (outage := self.outage) and re.search(outage[0], path):
            if outage[1] is None:
                self._closing.wait(30)
            return refusal(outage[1] or 504, 0, f"Trouble with {TOKEN} on {CRN}")
        with self._lock:
            self._run_queue()
            if lost := next((p for p in self.lost_answers if re.search(p, path)), None):
                self.lost_answers.remove(lost)
                return refusal(404, 1291, "Not found")
            jobs = {key: job for key, job in self.jobs.items() if job.instance == instance}
            match method, path.strip("/").split("/"):
                case "POST", ["identity", "token"]:
                    return self._token(parse_qs(body.decode()))
                case "POST", ["v3", "resources", "search"]:
                    item = {"service_plan_unique_id": "plan", "doc": {"extensions": {"quota": 1}}}
                    named = (
                        {"crn": crn, "name": crn[-5:-2], "tags": []} for crn in (CRN, OTHER_CRN)
                    )
                    return 200, {"items": [item | names for names in named]}
                case "GET", ["plan"]:
                    return 200, {"overview_ui": {"en": {"display_name": "Premium"}}}
                case "GET", ["instances", "usage"]:
                    return 200, {"usage_limit_reached": self.quota_spent}
                case "GET", ["backends"]:
                    return 200, {"devices": [{"name": name} for name in SNAPSHOTS]}
                case "GET", ["backends", _, "status"]:
                    return 200, {"state": True, "status": "active", "length_queue": 0}
                case "GET", ["backends", name, "properties"]:
                    return 200, self._properties(name)
                case "GET", ["backends", name, part]:
                    return 200, description(name, part)
                case "POST", ["sessions"]:
                    return self._open_session(json.loads(body))
                case _, ["sessions", session_id, *_]:
                    if method != "GET":
                        self.sessions[session_id].update(state="closed", accepting_jobs=False)
                    session = self.sessions[session_id]
                    return 200, session | self._session_usage(session)
                case "POST", ["jobs"]:
                    return self._submit(json.loads(body), instance)
                case "GET", ["jobs"]:
                    return self._search(jobs, set(query.get("tags", ())))
                case _, ["jobs", job_id, *rest] if job_id in jobs:
                    return self._about_job(self.jobs[job_id], *rest)
        return refusal(404, 1291, "Not found")

    def _run_queue(self):
        for job in self.jobs.values():
            if job.status == "Queued" and not self.hold:
                job.status = "Failed" if self.failing_jobs else "Completed"
                job.reason = "Control electronics error" if self.failing_jobs else None
                self.failing_jobs = max(self.failing_jobs - 1, 0)
                job.seconds = self.job_seconds(job) * (job.status == "Completed")
                if job.seconds > (cap := job.request.get("cost") or 3 * 3600):
                    job.status, job.reason_code, job.seconds = "Cancelled", 1305, cap

    def _properties(self, name):
        properties = description(name, "properties")
        flag = {"name": "operational", "value": 0, "unit": "", "date": "2026-01-01T00:00:00Z"}
        qubits = [
            [*entries, *[flag] * (qubit in self.out_of_service)]
            for qubit, entries in enumerate(properties["qubits"])
        ]
        return properties | {"qubits": qubits}

    def _session_usage(self, session):
        seconds = self.session_seconds(session)
        usage = {"usage": {"value": seconds * UNITS_A_SECOND, "unit": "resource_units"}}
        return usage | {"elapsed_time": seconds if self.tells_time else None}

    def _token(self, form):
        if form["apikey"] != [TOKEN]:
            return 400, {"errorCode": "BXNIM0415E", "errorMessage": f"No key {form['apikey'][0]}"}
        now = int(time.time())
        return 200, {"access_token": jwt.encode({"iat": now, "exp": now + 3600}, "k" * 32)}

    def _open_session(self, request):
        if request["mode"] in self.refused_modes:
            return refusal(400, 1352, "You are not authorized to run a session on this plan")
        # Like IBM, it names no backend before the first job.
        session = {"id": uuid.uuid4().hex, "mode": request["mode"], "state": "open"}
        self.sessions[session["id"]] = session | {
            "accepting_jobs": True,
            "max_ttl": request.get("max_ttl"),
        }
        return 200, session

    def _submit(self, request, instance=CRN):
        scripted = self.submit_answers.pop(0) if self.submit_answers else None
        if scripted in (429, 503):
            return refusal(scripted, 0, "Not now")
        session_id, tags = request.get("session_id"), request.get("tags", [])
        if session_id and not self.sessions[session_id]["accepting_jobs"]:
            return refusal(409, 1217, "Session has been closed")
        if len(tags) > 8 or any(len(tag) > 86 for tag in tags):
            return refusal(400, 1200, "Invalid tags")
        try:
            program = Program(request["backend"], request["params"])
        except ValueError as error:
            return refusal(400, 1517, str(error))
        used = {
            c.find_bit(q).index for c in program.circuits for step in c.data for q in step.qubits
        }
        if used & self.out_of_service:
            return refusal(400, 1517, "A qubit is not operational")
        job = Job(request["backend"], tags, session_id, program, request, instance=instance)
        job.spoilt, self.spoil_next = self.spoil_next, None
        self.jobs[job.id] = job
        if scripted == 504:
            return refusal(504, 0, "Gateway timeout")
        return 200, {"id": job.id, "backend": job.backend}

    def _search(self, jobs, tags):
        indexed = time.monotonic() - self.search_lag
        found = [j.document() for j in jobs.values() if tags <= {*j.tags} and j.created < indexed]
        return 200, {"jobs": found, "count": len(found)}

    def _about_job(self, job, part=None):
        if part == "results":
            round_number = job.tags[-1].split("-")[2]
            if job.spoilt == 404:
                return refusal(404, 1291, "Not found")
            return 200, job.program.run(
                round_number, job.spoilt
            ) if job.status == "Completed" else ""
        if part == "metrics":
            status = "pending" if self.billing_pending or job.status == "Queued" else "complete"
            usage = {"status": status, "value": job.seconds * UNITS_A_SECOND}
            seconds = {"qpu_charge_time_seconds": job.seconds} if self.tells_time else {}
            return 200, {"usage": usage | seconds}
        if part == "cancel":
            if self.finish_on_cancel:
                job.status, job.seconds = "Completed", self.job_seconds(job)
            if job.status != "Queued":
                return refusal(409, 1306, "The job has ended")
            job.status = "Cancelled"
        return 200, job.document()


def _handler(standin):
    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            address = urlsplit(self.path)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, answer = standin.answer(
                self.command,
                address.path,
                parse_qs(address.query),
                body,
                self.headers.get("Service-CRN"),
            )
            payload = (answer if isinstance(answer, str) else json.dumps(answer)).encode()
            with suppress(ConnectionError):  # the caller may have been killed
                self.send_response(status)
                self.send_header("Content-Type", "application/json")
                self.send_header("Content-Length", str(len(payload)))
                self.end_headers()
                self.wfile.write(payload)

        do_GET = do_POST = do_PATCH = do_DELETE = respond

        def log_message(self, *_):
            pass

    return Handler


def paid_once(standin, client, detection_id):
    """Whether the jobs that ran are exactly the rounds' jobs, with none left in the queue."""
    jobs = standin.jobs_of(detection_id)
    paid = sorted(job.id for job in jobs if job.status in ("Completed", "Queued"))
    return paid == sorted(
        row.job_id for row in client.rounds(detection_id) if row.status == "closed"
    )
