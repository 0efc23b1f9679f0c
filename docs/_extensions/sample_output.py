"""Directives that run tascore on made-up audio as the manual is built, so that no sample output can go out of date."""

import contextlib
import io
import logging
import os
import shlex
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from docutils import nodes
from docutils.parsers.rst import Directive

import tascore
from tascore import cli
from tascore.cli.arguments.parser import COMMANDS
from tascore.demo import sound

RATE = 16_000
# One line for each command, in an order in which each finds what it needs.
SESSION = [
    "add tv.tas KAAA/ --time-pattern %Y%m%d_%H%M --timezone Asia/Tokyo --label station=KAAA",
    "list tv.tas",
    "verify tv.tas",
    "upgrade tv.tas",
    "find spots/cola.wav KAAA/20260302_1800.flac",
    "search tv.tas spots/",
    "cut KAAA/20260302_1800.flac clip.wav --start 0:20 --end 0:35",
    "monitor spots/ --input KAAA/20260302_1800.flac --start-time 2026-03-02T18:00",
    "discover tv.tas",
    "report tv.tas spots/",
    "update tv.tas",
    "spots tv.tas",
    "merge all.tas tv.tas",
    "relink all.tas KAAA archive",
    "remove tv.tas KAAA/20260302_1800.flac",
    "demo",
]


def make_station():
    spots = {name: sound("commercial", 15, seed=seed) for seed, name in enumerate(["cola", "soap"])}
    for folder in ("spots", "KAAA", "archive"):
        os.mkdir(folder)
    for name, samples in spots.items():
        soundfile.write(f"spots/{name}.wav", samples, RATE)
    for day, order in enumerate([("cola", "soap"), ("soap", "cola"), ("cola",)]):
        parts = [sound("programme", 20, seed=10 * day)]
        for number, name in enumerate(order, 1):
            parts += [spots[name], sound("programme", 25, seed=10 * day + number)]
        name = f"2026030{2 + day}_1800.flac"
        soundfile.write(f"KAAA/{name}", np.concatenate(parts), RATE)
        os.link(f"KAAA/{name}", f"archive/{name}")


def output_of(words):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.redirect_stderr(output):
        try:
            status = cli.main(words)
        except SystemExit as ending:
            status = ending.code
    if status:
        raise RuntimeError(f"tascore {shlex.join(words)} failed: {output.getvalue()}")
    return output.getvalue()


def without_folder(text):
    """Take the temporary folder out of each path, and as much out of the heading above them."""
    folder = f"{Path.cwd()}{os.sep}"
    return text.replace(folder, "").replace("recording" + " " * len(folder), "recording")


def sample_outputs():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        make_station()
        outputs = {line.split()[0]: f"$ tascore {line}\n{output_of(line.split())}" for line in SESSION}
        return {name: without_folder(text) for name, text in outputs.items()}


def block(text):
    return nodes.literal_block(text=text.rstrip(), language="text")


class CommandHelp(Directive):
    """Every command's sample output, then its --help."""

    def run(self):
        samples = sample_outputs()
        sections = []
        for name in COMMANDS:
            section = nodes.section("", nodes.title(text=name), ids=[name])
            # A server never ends, so its own page shows it.
            if name != "review":
                section += block(samples[name])
            section += block(output_of([name, "--help"]))
            sections.append(section)
        return sections


class JudgeExample(Directive):
    """What the judge's logger says of a whole airing, another spot on the same music, and a scrap."""

    def run(self):
        bed = 0.5 * sound("music", 15)
        spot, other = (bed + sound("speech", 15, seed=seed) for seed in (1, 2))
        gap = sound("programme", 10)
        logger = logging.getLogger("tascore.judge")
        handler = logging.StreamHandler(io.StringIO())
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)
        try:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                soundfile.write("spot.wav", spot, RATE)
                soundfile.write("monday.wav", np.concatenate([gap, spot, gap, other, gap, spot[: 3 * RATE], gap]), RATE)
                tascore.find("spot.wav", "monday.wav")
        finally:
            logger.removeHandler(handler)
            logger.setLevel(logging.NOTSET)
        return [block(handler.stream.getvalue().replace(" (", "\n    ("))]


def setup(app):
    app.add_directive("command-help", CommandHelp)
    app.add_directive("judge-example", JudgeExample)
