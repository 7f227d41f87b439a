"""Nothing that a command starts outlives it, and users' processes get the usual signals."""

import signal

import psutil
import pytest
from support import QUICK, have_ended, slow, wait_until

CODE = """
import ctypes, multiprocessing, os, subprocess, sys, time

def sleeper(**options):
    return subprocess.Popen(["sleep", "100"], **options)

def record(*pids):
    with open("partial", "w") as file:
        print(*pids, file=file)
    os.rename("partial", "pids")

def family():
    orphan = subprocess.check_output("sleep 100 >/dev/null & echo $!", shell=True, text=True)
    return os.getpid(), sleeper().pid, sleeper(start_new_session=True).pid, orphan

def once(action):
    def f(x):
        if not os.path.exists("pids"):
            action()
        return x @ x, 2 * x
    return f

@once
def signals():
    program = sleeper()
    fork = multiprocessing.get_context("fork").Process(target=time.sleep, args=[9])
    fork.start()
    program.terminate(), fork.terminate(), fork.join()
    assert (program.wait(5), fork.exitcode) == (-15, -15)
    record(*family())

@once
def stuck():
    record(*family())
    ctypes.PyDLL(None).sleep(100)  # It holds the interpreter's lock.

@once
def crash():
    record(*family())
    os.kill(os.getpid(), 9)
"""


def keys(work, name, code=CODE):
    work.write("f.py", code)
    return "problem=custom", f"problem.function=f.py:{name}", "eta=0.1", "dim=2", "steps=5", *QUICK


def recorded(work):
    pids = list(map(int, (work.folder / "pids").read_text().split()))
    assert pids
    return [psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)]


@pytest.mark.parametrize(("name", "code"), [("signals", 0), ("crash", 1)])
def test_users_processes_heed_signals_and_end_with_the_run(work, name, code):
    done = work.run(*keys(work, name), expect=code)
    assert ("signal SIGKILL" in done.stderr) == (name == "crash")
    assert have_ended(recorded(work))


def test_a_process_that_is_started_at_import_ends_too(work):
    work.run(*keys(work, "stuck", CODE + "record(sleeper().pid)"))
    family = recorded(work)
    wait_until(lambda: have_ended(family), patience=10)


@slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_worker_that_is_stuck_in_c_ends_with_the_command(work, stop):
    command = work.start(*keys(work, "stuck"))
    wait_until((work.folder / "pids").exists)
    family = recorded(work) + psutil.Process(command.pid).children(recursive=True)
    command.send_signal(stop)
    wait_until(lambda: have_ended(family), patience=10)
    command.communicate()
