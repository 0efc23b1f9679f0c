"""Run the README's commands as a new user would, beside the files that they name."""

import os
import re
import shlex
import signal
import subprocess
import threading
import urllib.request
from datetime import datetime, timedelta
from pathlib import Path

import soundfile

from ..sounds import RATE, join, programme, spot

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text("utf-8")
TIMEOUT_SECONDS = 300
N_DAYS = 3


def blocks(*languages):
    return re.findall(rf"^```(?:{'|'.join(languages)})\n(.*?)^```", README, re.MULTILINE | re.DOTALL)


def commands():
    """The arguments of each call of tascore, also after && and in a comment that offers another way."""
    call = re.compile(r"(?:^|^\$ |&& |: )(?:\S*/)?tascore +([^#&\n]+)", re.MULTILINE)
    return [found.strip() for block in blocks("sh", "console") for found in call.findall(block.replace("\\\n", ""))]


def write_files(folder):
    """A logger's MP3 files, in each of which two spots air, and a schedule for the first."""
    spots = {"cola": spot(0), "soap": spot(1)}
    for name in ("recordings", "spots", "masters"):
        (folder / name).mkdir()
    for name, samples in spots.items():
        soundfile.write(folder / "spots" / f"{name}.wav", samples, RATE)
        soundfile.write(folder / "masters" / f"{name}.wav", samples, RATE)
    bookings = ["spot,time"]
    for day in range(N_DAYS):
        began = datetime(2026, 3, 2, 18) + timedelta(days=day)
        aired = join(programme(day), spots["cola"], programme(10 + day), spots["soap"], programme(20 + day, 10))
        soundfile.write(folder / "recordings" / f"{began:%Y%m%d_%H%M}.mp3", 0.7 * aired, RATE)
        bookings.append(f"cola,{began}")
    (folder / "booked.csv").write_text("\n".join(bookings))
    soundfile.write(folder / "spot.wav", spots["cola"], RATE)
    soundfile.write(folder / "monday.mp3", 0.7 * aired, RATE)


def run(command, folder):
    """Return what a command prints. One that prints a local address is a server: fetch its page, then press Ctrl-C."""
    environment = os.environ | {"BROWSER": "true", "PYTHONUNBUFFERED": "1"}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    output, page = "", None
    with subprocess.Popen(f"exec {command}", shell=True, cwd=folder, env=environment, text=True, **pipes) as process:
        watchdog = threading.Timer(TIMEOUT_SECONDS, process.kill)
        watchdog.start()
        try:
            for line in process.stdout:
                output += line
                if page is None and (address := re.search(r"http://(127\.0\.0\.1|localhost):\d+\S*", line)):
                    page = fetch(address[0])
                    process.send_signal(signal.SIGINT)
            process.wait()
        finally:
            watchdog.cancel()
            process.kill()
    allowed = (0,) if page is None else (0, 128 + signal.SIGINT)
    assert process.returncode in allowed, f"{command}\n{output}"
    assert "Traceback" not in output, f"{command}\n{output}"
    return output


def fetch(address):
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor())
    with browser.open(address, timeout=TIMEOUT_SECONDS) as response:
        page = response.read().decode()
    assert "<html" in page
    return page


def assert_works(python, folder):
    """Use the tascore that this Python has, in an empty folder."""
    script = Path(python).with_name("tascore")
    program = shlex.join([str(script)] if script.exists() else [str(python), "-m", "tascore"])
    write_files(folder)
    assert {"demo", "add", "report"} <= {arguments.split()[0] for arguments in commands()}
    for arguments in commands():
        output = run(f"{program} {arguments}", folder)
        if arguments.startswith("report"):
            # A row of the tally gives a spot's airings.
            assert re.search(rf"^\S.*  {N_DAYS}  ", output, re.MULTILINE), output
    assert "<audio" in (folder / "report.html").read_text("utf-8")

    (folder / "example.py").write_text("\n".join(["import tascore", *blocks("python")]), "utf-8")
    assert "whole" in run(shlex.join([str(python), "example.py"]), folder)
