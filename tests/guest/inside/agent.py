"""Runs inside the guest: executes the Python that the tests send over a virtio port."""

import ast
import contextlib
import json
import os
import signal
import subprocess
import time
import traceback

os.environ.update(PATH="/opt/wddmkms/bin:/usr/sbin:/usr/bin:/sbin:/bin", LANG="C")
jobs = {}


def run(command, timeout):
    done = subprocess.run(
        command, shell=True, stdin=subprocess.DEVNULL, capture_output=True, timeout=timeout
    )
    return done.returncode, *(s.decode(errors="replace") for s in (done.stdout, done.stderr))


def spawn(command):
    out, err = (os.memfd_create("output") for _ in range(2))
    process = subprocess.Popen(
        f"exec {command}",
        shell=True,
        stdin=subprocess.DEVNULL,
        stdout=out,
        stderr=err,
        start_new_session=True,
    )
    jobs[process.pid] = process, out, err
    return process.pid


def job(pid):
    process, *outputs = jobs[pid]
    return process.poll(), *(os.pread(fd, 1 << 20, 0).decode(errors="replace") for fd in outputs)


def end_jobs():
    for pid in reversed(list(jobs)):
        process, out, err = jobs.pop(pid)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(pid, signal.SIGKILL)
        process.wait()
        os.close(out)
        os.close(err)


def read(path):
    with open(path, errors="replace") as file:
        return file.read()


def write(path, text):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "w", encoding="utf-8") as file:
        file.write(text)


def evaluate(code):
    """The value of the last line, if that is an expression."""
    tree = ast.parse(code)
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, "<test>", "exec"), globals())
    return last and eval(compile(ast.Expression(last.value), "<test>", "eval"), globals())


def serve():
    while not (ports := [name for name in os.listdir("/dev") if name.startswith("vport")]):
        time.sleep(0.05)
    fd = os.open(f"/dev/{ports[0]}", os.O_RDWR)
    with open(fd, "rb") as requests, open(fd, "wb", closefd=False) as replies:
        reply = {"value": "hello"}
        while True:
            replies.write(b"\n" + json.dumps(reply, default=repr).encode() + b"\n")
            replies.flush()
            line = requests.readline()
            try:
                reply = {"value": evaluate(json.loads(line))}
            except BaseException:
                reply = {"error": traceback.format_exc()}


serve()
