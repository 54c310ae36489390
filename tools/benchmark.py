#!/usr/bin/env python3
"""Times Heaviside beside ngspice, and prints the tables of docs/performance.md.

    tools/benchmark.py target/release/heaviside [NAME...] [--c432 FILE] [--deck FILE]... [--profile] [--scaling]
    tools/benchmark.py target/release/heaviside --channel FILE.s4p
    tools/benchmark.py target/release/heaviside --geometry FILE.inp...

Without ngspice on the path its columns stay empty. The deck post-layout needs --c432, which is
examples/klu/Circuits/85/c432/c432_ann.net in ngspice's source tree. --deck adds any deck with one transient, which
both simulators run as typed; the signals that it prints are saved.
"""

import argparse
import functools
import importlib
import importlib.util
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import benchmark_decks as decks


class Case(NamedTuple):
    """ngspice gets its better solver and thread count, and the longest step that keeps it within 1 %.

    Without a `peer_step` it runs the deck as typed.
    """

    deck: Callable[[], str]
    peer_step: str = ""
    peer_threads: int = 1
    peer_solver: str = "klu"
    shift: str = "0.5p"


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    output: str


CASES = {
    "rectifier": Case(decks.rectifier, "1u", peer_solver="sparse", shift="1u"),
    "ladder": Case(decks.ladder, "2p"),
    "lossy-line": Case(decks.lossy_line, "5p", peer_solver="sparse"),
    "bus": Case(decks.bus, "2p"),
    "mesh-small": Case(lambda: decks.clock_mesh(2581, 2, 24, 83), "20p", peer_threads=2),
    "mesh-large": Case(lambda: decks.clock_mesh(69290, 5, 120, 520), "20p"),
    "power-grid": Case(decks.power_grid, "100p"),
    "monte-carlo": Case(lambda: decks.gate_path()[0]),
    "oscillator": Case(decks.oscillator, shift="20p"),
    "temperature": Case(decks.temperature_sweep),
    "memory-array": Case(decks.memory_array),
}
# Each is ten times the deck of CASES that it names.
LARGER: dict[str, tuple[str, Callable[[], str]]] = {
    "10,000 sections": ("ladder", lambda: decks.ladder(10_000)),
    "700,000 flip-flops on the same trunks": ("mesh-large", lambda: decks.clock_mesh(700_000, 5, 120, 520)),
    "700,000 flip-flops on ten times the area": ("mesh-large", lambda: decks.clock_mesh(700_000, 16, 380, 1640)),
}
# A sample belongs to the first part that its function's name matches.
PARTS = {
    "start-up": r"::netlist::|::circuit::(?!equations::probes)|::ordering::|::assembly::|::amd::|::condense::(order|structure)",
    "devices": r"::device::|::devices::",
    "factoring": r"::factor|::lu::(tape|core|Pivots)|FactorCache|gemm",
    "solving": r"::condense::|::lu::|::strips::|::dense::|::solver::",
    "step control": r"::transient::|::modes::|faer::",
}


def as_typed(path: Path) -> str:
    text = re.sub(r"(?im)^\.include\s+(?![/\"'])", f".include {path.resolve().parent}/", path.read_text())
    return re.sub(r"(?im)^\.tran", ".tran", re.sub(r"(?im)^\.print\s+tran", ".save", text))


def post_layout(path: Path) -> str:
    text = path.read_text().replace(".INCLUDE ../..", f".INCLUDE {path.resolve().parent}/../..")
    return re.sub(r"(?m)^\.print.*$", ".save v(g158_1) v(g257_0) v(g146_0) v(g249_1) v(g135_1) v(g123_0)", text)


def run_once(command: list[str], worst_status: int = 0) -> Timing:
    start = time.perf_counter()
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as child:
        output = child.stdout.read() if child.stdout else ""
    seconds = time.perf_counter() - start
    if not 0 <= child.returncode <= worst_status and command[0] not in ("ngspice", "fasthenry"):
        sys.exit(output)
    return Timing(seconds, 0.0, output)


def timed(command: list[str]) -> Timing:
    """The best of five runs, or of as many as start within ten seconds."""
    runs: list[Timing] = []
    while len(runs) < 5 and sum(run.seconds for run in runs) < 10:
        runs.append(run_once(command))
    return min(runs)


def simulate(binary: str, name: str, text: str) -> tuple[list[str], Timing]:
    Path("deck.sp").write_text(text)
    output = ["--measures", "out.csv"] if name == "monte-carlo" else ["-o", "out.raw"]
    command = [binary, "run", "deck.sp", "--stats", *output]
    kilobytes = run_once(["/usr/bin/time", "--format=%M", *command]).output.split()[-1]
    return command, timed(command)._replace(megabytes=int(kilobytes) / 1000)


def peer_seconds(name: str, case: Case, text: str) -> float:
    if not shutil.which("ngspice"):
        return math.nan
    Path(".spiceinit").write_text(f"set num_threads={case.peer_threads}\n")
    if name == "monte-carlo":
        Path("peer.sp").write_text(decks.gate_path()[1])
        return timed(["ngspice", "-b", "peer.sp"]).seconds
    tuned = rf".options {case.peer_solver}\n" + (rf"\1 0 {case.peer_step}" if case.peer_step else r"\g<0>")
    Path("peer.sp").write_text(re.sub(r"(?m)^(\.tran \S+ \S+).*$", tuned, text))
    return timed(["ngspice", "-b", "-r", "peer.raw", "peer.sp"]).seconds


def error(binary: str, name: str, case: Case, text: str) -> float:
    """In percent, from a run at a hundredth of the tolerance."""
    Path("fine.sp").write_text(re.sub(r"(?m)^\.(tran|dc)", r".options reltol=1e-5\n.\1", text))
    flag, end = ("--measures", "csv") if name == "monte-carlo" else ("-o", "raw")
    run_once([binary, "run", "fine.sp", flag, f"fine.{end}"])
    verdict = run_once([binary, "diff", f"out.{end}", f"fine.{end}", "--shift", case.shift], worst_status=1).output
    return float(re.findall(r"off by (\S+) %", verdict)[0])


def profile(command: list[str]) -> Counter[str]:
    """Samples by part, on one thread. It needs perf, and a binary with the full names of its functions."""
    run_once(["perf", "record", "--quiet", "--freq=5000", "-o", "perf.data", "--", *command, "-j1"])
    report = run_once(["perf", "report", "-i", "perf.data", "--stdio", "--fields=sample,symbol"]).output
    parts: Counter[str] = Counter()
    for count, name in re.findall(r"(?m)^ +(\d+) +\[.\] (.*)$", report):
        parts[next((part for part, pattern in PARTS.items() if re.search(pattern, name)), "rest")] += int(count)
    return parts


def show(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(*cells: str) -> None:
    print()
    show(*cells)
    print("|---" * len(cells) + "|")


def race(binary: str, cases: dict[str, Case]) -> None:
    heading("Deck", "Unknowns", "Steps", "Heaviside", "Memory", "Error", "ngspice", "Ratio")
    ratios = []
    for name, case in cases.items():
        text = case.deck()
        _, ours = simulate(binary, name, text)
        counts = {key: int(count) for key, count in re.findall(r"(?m)^(unknowns|steps): (\d+)$", ours.output)}
        percent, theirs = error(binary, name, case, text), peer_seconds(name, case, text)
        ratios.append(theirs / ours.seconds)
        peer = ("", "") if math.isnan(theirs) else (f"{theirs:.3g} s", f"{ratios[-1]:.{int(ratios[-1] < 10)}f}×")
        own = (f"{ours.seconds:.3f} s", f"{ours.megabytes:.0f} MB", f"{percent:.2f} %")
        show(name, f"{counts['unknowns']:,}", f"{counts['steps']:,}", *own, *peer)
    print(f"\ngeometric mean {math.prod(ratios) ** (1 / len(ratios)):.1f}×")


def where_the_time_goes(binary: str, cases: dict[str, Case]) -> None:
    heading("Deck", *PARTS, "rest", "Solve + evaluation a step", "Floor")
    for name, case in cases.items():
        command, ours = simulate(binary, name, case.deck())
        parts, steps = profile(command), int(re.findall(r"(?m)^steps: (\d+)$", ours.output)[0])
        floor = timed([*command, "-j1"]).seconds * (parts["solving"] + parts["devices"]) / parts.total()
        shares = (f"{100 * parts[part] / parts.total():.0f} %" for part in [*PARTS, "rest"])
        show(name, *shares, f"{float(f'{1e6 * floor / steps:.2g}'):g} µs" if steps else "", f"{floor:.2g} s")


def scaling(binary: str) -> None:
    heading("Deck", "Time", "Memory")
    for title, (name, deck) in LARGER.items():
        (_, small), (_, large) = simulate(binary, name, CASES[name].deck()), simulate(binary, name, deck())
        growth = (large.seconds / small.seconds, large.megabytes / small.megabytes)
        show(title, f"{large.seconds:.2g} s, {growth[0]:.1f}×", f"{large.megabytes:.0f} MB, {growth[1]:.1f}×")


def peer_fit(path: Path) -> tuple[str, str]:
    """The time and the worst entry's rms error of scikit-rf's vector fitting, with its own choice of the order."""
    if not importlib.util.find_spec("skrf"):
        return "", ""
    skrf = importlib.import_module("skrf")
    fitter, start = skrf.vectorFitting.VectorFitting(skrf.Network(str(path))), time.perf_counter()
    fitter.auto_fit(model_order_max=600)
    seconds, ports = time.perf_counter() - start, range(4)
    return f"{seconds:.3g} s", f"{100 * max(fitter.get_rms_error(i, j) for i in ports for j in ports):.2g} %"


def channel(binary: str, path: Path) -> None:
    heading("Job", "Heaviside", "Memory", "Error", "scikit-rf", "Its error")
    _, fit = simulate(binary, "", decks.bits_through(path, 1))
    show("fit", f"{fit.seconds:.2g} s", f"{fit.megabytes:.0f} MB", *re.findall(r"(\S+ %) rms", fit.output), *peer_fit(path))
    jobs = {f"{count:,} bits": decks.bits_through(path, count) for count in (10_000, 100_000)}
    for name, text in (jobs | {"cross-section": decks.stripline_pair()}).items():
        _, ours = simulate(binary, name, text)
        show(name, f"{ours.seconds:.2g} s", f"{ours.megabytes:.0f} MB", "", "", "")


def extraction(binary: str, geometries: list[Path]) -> None:
    heading("Geometry", "Heaviside", "FastHenry")
    for path in geometries:
        theirs = f"{timed(['fasthenry', str(path)]).seconds:.3g} s" if shutil.which("fasthenry") else ""
        show(path.stem, f"{timed([binary, 'extract', str(path)]).seconds:.2g} s", theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join([*CASES, "post-layout"]))
    parser.add_argument("--c432", type=Path, metavar="FILE")
    parser.add_argument("--deck", type=Path, action="append", default=[], metavar="FILE")
    parser.add_argument("--profile", action="store_true", help="build with RUSTFLAGS=-Csymbol-mangling-version=v0 for this")
    parser.add_argument("--scaling", action="store_true")
    parser.add_argument("--channel", type=lambda name: Path(name).resolve(), metavar="FILE", help="a four-port with lines 1-2 and 3-4")
    parser.add_argument("--geometry", type=lambda name: Path(name).resolve(), nargs="+", metavar="FILE", help="in FastHenry's format")
    options, cases = parser.parse_intermixed_args(), dict(CASES)
    if options.c432:
        text = post_layout(options.c432)
        cases["post-layout"] = Case(lambda: text, "10p", peer_threads=2)
    cases |= {path.stem: Case(functools.partial(as_typed, path)) for path in options.deck}
    if unknown := set(options.names) - set(cases):
        parser.error(f"there is no deck {', '.join(unknown)}")
    binary, cases = str(options.binary.resolve()), {name: cases[name] for name in options.names or cases}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        if options.scaling:
            scaling(binary)
        elif options.geometry:
            extraction(binary, options.geometry)
        elif options.channel:
            channel(binary, options.channel)
        else:
            (where_the_time_goes if options.profile else race)(binary, cases)


if __name__ == "__main__":
    main()
