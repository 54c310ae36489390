#!/usr/bin/env python3
"""Compare a MOSFET card's currents, capacitances and noise with ngspice's, over bias and temperature.

    tools/compare_card.py target/release/heaviside 45nm.pm nmos --vdd 1 --element "l=45n w=1u"

Exits with status 1 if a current is off by more than 0.1 % or a capacitance or a noise current by more than 1 %.

Capacitances come from a small-signal analysis, or with --ramp from the current during a slow ramp. Where ngspice's
small-signal capacitances are not the derivatives of its own charges, only the ramp shows what a transient sees.
"""

import argparse
import itertools
import math
import re
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

CURRENT_LIMIT = 1e-3
CAPACITANCE_LIMIT = 1e-2
NOISE_LIMIT = 1e-2
# In A/sqrt(Hz): the shot noise of the smallest current that is compared.
NOISE_FLOOR = 2e-15
NOISE_FREQUENCIES = (1.0, 1e4, 1e8)
# Smaller currents are compared with this many amperes, and smaller capacitances with this share of the gate's.
CURRENT_FLOOR = 1e-11
CAPACITANCE_FLOOR = 1e-2
FREQUENCY = 1e6
# The ramp passes through the bias at this time (s) and slope (V/s).
RAMP_TIME = 2e-11
RAMP_SLOPE = 1e8
TERMINALS = "dgsb"
DRIVEN = "dgb"
# As shares of the supply.
GATE = (-0.5, 0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)
DRAIN = (-0.15, 0.04, 0.2, 0.5, 1.0)
BODY = (0.1, -0.01, -0.4, -1.0)

Bias = dict[str, float]
Plot = dict[str, complex]


class Miss(NamedTuple):
    error: float
    where: str


def biases(supply: float) -> list[Bias]:
    grid = itertools.product(GATE, DRAIN, BODY)
    return [{"d": d * supply, "g": g * supply, "s": 0.0, "b": b * supply} for g, d, b in grid]


def place_of(bias: Bias, celsius: float) -> str:
    return f"{celsius:g} C, " + ", ".join(f"v{t}s={bias[t]:.3g}" for t in DRIVEN)


def deck(args: argparse.Namespace, celsius: float) -> str:
    """A transistor with its own four sources for each bias and each terminal that carries the small signal."""
    lines = ["Card comparison", *args.line, f'.include "{args.card.resolve()}"', f".temp {celsius}"]
    lines.append(f".options reltol=1e-7 vntol=1e-9 abstol={1e-11 if args.ramp else 1e-15}")
    for (number, bias), driven in itertools.product(enumerate(biases(args.vdd)), DRIVEN):
        tag = f"{number}{driven}"
        start, end = (bias[driven] + sign * RAMP_SLOPE * RAMP_TIME for sign in (-1, 1))
        signal = f"pwl(0 {start:.12g} {2 * RAMP_TIME} {end:.12g})" if args.ramp else "ac 1"
        lines += [f"v{t}{tag} {t}{tag} 0 dc {bias[t]:.9g} {signal if t == driven else ''}" for t in TERMINALS]
        nodes = " ".join(t + tag for t in TERMINALS)
        lines.append(f"{'x' if args.subcircuit else 'm'}{tag} {nodes} {args.model} {args.element}")
    if args.ramp:
        lines += [".options method=gear trtol=1e6", f".tran {RAMP_TIME / 50} {RAMP_TIME} 0 {RAMP_TIME / 50}"]
    else:
        lines.append(f".ac lin 1 {FREQUENCY} {FREQUENCY}")
    return "\n".join([*lines, ".op", ".end", ""])


def read_raw(path: Path) -> dict[bool, Plot]:
    """The last point of each plot in a binary raw file, by whether the plot is the operating point."""
    plots, rest = {}, path.read_bytes()
    while b"Binary:\n" in rest:
        head, rest = rest.split(b"Binary:\n", 1)
        header = head.decode().lower()
        names = re.findall(r"^\s+\d+\s+(\S+)", header.split("\nvariables:")[1], re.MULTILINE)
        is_complex = "flags: complex" in header
        count = len(names) * (1 + is_complex)
        points = int(header.split("no. points:")[1].split()[0])
        numbers, rest = struct.unpack_from(f"<{count}d", rest, 8 * count * (points - 1)), rest[8 * count * points :]
        values = map(complex, numbers[::2], numbers[1::2]) if is_complex else map(complex, numbers)
        plots["plotname: operating point" in header] = dict(zip(names, values, strict=True))
    return plots


def simulate(command: list[str], raw: Path) -> dict[bool, Plot]:
    raw.unlink(missing_ok=True)
    run = subprocess.run(command, capture_output=True, text=True, check=False, cwd=raw.parent)
    plots = read_raw(raw) if raw.exists() else {}
    if run.returncode != 0 or len(plots) != 2:
        sys.exit(f"{command[0]} failed:\n{run.stdout[-1000:]}{run.stderr[-1000:]}")
    return plots


def capacitance_at(plots: dict[bool, Plot], current: str, is_ramp: bool) -> float:
    driven, still = plots[False][current], plots[True][current]
    return (still - driven).real / RAMP_SLOPE if is_ramp else -driven.imag / (2 * math.pi * FREQUENCY)


def compare(args: argparse.Namespace, celsius: float, folder: Path) -> tuple[Miss, Miss]:
    """The worst current and the worst capacitance at one temperature."""
    path, raw = folder / "card.sp", folder / "card.raw"
    path.write_text(deck(args, celsius))
    ours = simulate([str(args.heaviside.resolve()), "run", str(path), "-o", str(raw)], raw)
    theirs = simulate(["ngspice", "-b", "-r", str(raw), str(path)], raw)
    currents, capacitances = [], []
    for number, bias in enumerate(biases(args.vdd)):
        place = place_of(bias, celsius)

        def miss(name: str, got: float, want: float, floor: float, place: str = place) -> Miss:
            return Miss(abs(got - want) / max(abs(want), floor), f"{name} is {got:.6g} for {want:.6g} at {place}")

        for terminal in TERMINALS:
            got, want = (-plots[True][f"i(v{terminal}{number}g)"].real for plots in (ours, theirs))
            currents.append(miss(f"i{terminal}", got, want, CURRENT_FLOOR))
        floor = CAPACITANCE_FLOOR * abs(capacitance_at(theirs, f"i(vg{number}g)", args.ramp))
        for terminal, driven in itertools.product(TERMINALS, DRIVEN):
            got, want = (capacitance_at(plots, f"i(v{terminal}{number}{driven})", args.ramp) for plots in (ours, theirs))
            capacitances.append(miss(f"c{terminal}{driven}", got, want, floor))
    return max(currents), max(capacitances)


def noise_deck(args: argparse.Namespace, celsius: float) -> str:
    """One transistor, and a script that prints the noise of its drain current at each bias."""
    lines = ["Card comparison", *args.line, f'.include "{args.card.resolve()}"', f".temp {celsius}"]
    lines += [".options reltol=1e-7 vntol=1e-9 abstol=1e-15", "vd d 0 0", "vg g 0 dc 0 ac 1", "vb b 0 0", "h out 0 vd 1"]
    lines += [f"{'x' if args.subcircuit else 'm'}1 d g 0 b {args.model} {args.element}", ".control"]
    for bias in biases(args.vdd):
        lines += [f"alter v{t} dc={bias[t]:.9g}" for t in DRIVEN]
        lines += ["noise v(out) vg dec 1 1 1e8", "setplot previous"]
        for hertz in NOISE_FREQUENCIES:
            lines += [f"let density=onoise_spectrum[{round(math.log10(hertz))}]", "print density"]
        lines.append("destroy all")
    return "\n".join([*lines, ".endc", ".end", ""])


def compare_noise(args: argparse.Namespace, celsius: float, folder: Path) -> Miss:
    path = folder / "noise.sp"
    path.write_text(noise_deck(args, celsius))
    points = list(itertools.product(biases(args.vdd), NOISE_FREQUENCIES))

    def densities(program: str) -> list[float]:
        run = subprocess.run([program, "-b", str(path)], capture_output=True, text=True, check=False, cwd=folder)
        values = [float(word) for word in re.findall(r"^density = (\S+)", run.stdout, re.MULTILINE)]
        if len(values) != len(points):
            sys.exit(f"{program} failed:\n{run.stdout[-1000:]}{run.stderr[-1000:]}")
        return values

    misses = []
    ours, theirs = densities(str(args.heaviside.resolve())), densities("ngspice")
    for (bias, hertz), got, want in zip(points, ours, theirs, strict=True):
        where = f"{got:.6g} for {want:.6g} at {hertz:g} Hz, {place_of(bias, celsius)}"
        misses.append(Miss(abs(got - want) / max(want, NOISE_FLOOR), where))
    return max(misses)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("heaviside", type=Path)
    parser.add_argument("card", type=Path, help="a file with the model")
    parser.add_argument("model", help="the model's name")
    parser.add_argument("--vdd", type=float, default=1.0, help="the supply, negative for pMOS")
    parser.add_argument("--element", default="l=1u w=1u", help="the transistor's parameters")
    parser.add_argument("--subcircuit", action="store_true", help="the model is a subcircuit with pins d g s b")
    parser.add_argument("--ramp", action="store_true", help="take capacitances from a transient")
    parser.add_argument("--line", action="append", default=[], help="a line to put before the card")
    parser.add_argument("--celsius", type=float, nargs="+", default=[-40, 27, 125])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        results = [compare(args, celsius, Path(folder)) for celsius in args.celsius]
        noise = max(compare_noise(args, celsius, Path(folder)) for celsius in args.celsius)
    current, capacitance = (max(misses) for misses in zip(*results, strict=True))
    print(f"currents     {100 * current.error:.4f} %  ({current.where})")
    print(f"capacitances {100 * capacitance.error:.4f} %  ({capacitance.where})")
    print(f"noise        {100 * noise.error:.4f} %  ({noise.where})")
    limits = ((current, CURRENT_LIMIT), (capacitance, CAPACITANCE_LIMIT), (noise, NOISE_LIMIT))
    return int(not all(miss.error <= limit for miss, limit in limits))


if __name__ == "__main__":
    sys.exit(main())
