#!/usr/bin/env python3
"""Checks that tools which call ngspice can call Heaviside: check_clients.py BINARY

spicelib launches the binary and reads its raw file, PySpice runs it with `-s`, and ngspice's `load`, where there is an
ngspice, reads the raw file too. All must find an RC's closed form, in time and over frequency. It needs
`pip install spicelib PySpice 'numpy<2.3'`, since PySpice uses a function that later releases of numpy lack.
"""

import importlib
import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DECK = """* An RC of 1 ns
v1 in 0 pulse(0 1 0 1f) ac 1
r1 in out 1k
c1 out 0 1p
{analysis}
.end
"""
CORNER_HZ = 1e9 / (2 * math.pi)
# The analysis, and the size of v(out) at its last point.
CASES = {".tran 10p 1n": 1 - math.exp(-1), f".ac lin 3 1meg {CORNER_HZ}": math.sqrt(0.5)}


def through_spicelib(binary: Path, deck: Path) -> float:
    # Imported by name, since spicelib has no type stubs and nothing else in tools/ needs it.
    simulators = importlib.import_module("spicelib.simulators.ngspice_simulator")
    if simulators.NGspiceSimulator.create_from(binary).run(deck) != 0:
        sys.exit(deck.with_suffix(".log").read_text())
    raw = importlib.import_module("spicelib").RawRead(deck.with_suffix(".raw"))
    return float(abs(raw.get_trace("v(out)").get_wave()[-1]))


def through_pyspice(binary: Path, analysis: str) -> float:
    circuit = importlib.import_module("PySpice.Spice.Netlist").Circuit("An RC of 1 ns")
    circuit.V(1, "in", circuit.gnd, "pulse(0 1 0 1f) ac 1")
    circuit.R(1, "in", "out", 1e3)
    circuit.C(1, "out", circuit.gnd, 1e-12)
    simulator = circuit.simulator(simulator="ngspice-subprocess", spice_command=str(binary))
    if analysis.startswith(".tran"):
        result = simulator.transient(step_time=1e-11, end_time=1e-9)
    else:
        result = simulator.ac(variation="lin", number_of_points=3, start_frequency=1e6, stop_frequency=CORNER_HZ)
    return float(abs(result["out"].as_ndarray()[-1]))


def through_ngspice(raw: Path) -> float:
    script = f"load\n.control\nload {raw.name}\nlet size = mag(v(out))\nprint size[length(size) - 1]\n.endc\n.end\n"
    raw.with_name("load.sp").write_text(script)
    done = subprocess.run(["ngspice", "-b", "load.sp"], cwd=raw.parent, capture_output=True, text=True, check=False)
    found = re.search(r"size.*= (\S+)", done.stdout)
    return float(found[1]) if found else math.nan


def main() -> int:
    failed = 0
    for analysis, want in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            deck = Path(scratch, "rc.cir")
            deck.write_text(DECK.format(analysis=analysis))
            binary = Path(sys.argv[1]).resolve()
            readings = {"spicelib": through_spicelib(binary, deck), "PySpice": through_pyspice(binary, analysis)}
            if shutil.which("ngspice"):
                readings["ngspice"] = through_ngspice(deck.with_suffix(".raw"))
        for client, got in readings.items():
            print(f"{analysis.split()[0]:5} {client:8} reads {got:.5f}, and the closed form is {want:.5f}")
            failed += not abs(got / want - 1) < 0.005
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
