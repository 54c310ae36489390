#!/usr/bin/env python3
"""Makes the goldens of the papers' decks: tools/golden_papers.py target/release/heaviside [FOLDER...]

Waveforms come from ngspice, through `heaviside expand`. Formulas are worked out here. The goldens that neither can give
are regression records, which `heaviside check netlists --update` writes.
"""

import re
import sys
from collections.abc import Callable

import numpy as np
from goldens import ROOT, Table, expand, measures_by_ngspice, run_ngspice, write

BINARY = sys.argv[1]
EXPANDED = "ngspice 46 on the expanded deck, by tools/golden_papers.py"
FORMULA = "A closed form, by tools/golden_papers.py"
LIGHT_SPEED = 299_792_458


def names(folder: str) -> list[str]:
    return [f"{folder}/{path.stem}" for path in sorted((ROOT / "netlists" / folder).glob("*.sp"))]


def by_ngspice(name: str, steps: int = 5000) -> None:
    write(name, EXPANDED, run_ngspice(expand(BINARY, name), steps))


def swept_by_ngspice(name: str, parameter: str, values: list[float], wanted: list[str]) -> None:
    option = "--sample" if parameter == "row" else "-p"
    texts = [f"{value:g}" if parameter == "row" else f"{parameter}={value}" for value in values]
    rows = [measures_by_ngspice(expand(BINARY, name, option, text)) for text in texts]
    write(name, EXPANDED, {parameter: np.array(values), **{key: np.array([row[key] for row in rows]) for key in wanted}})


def survival(nominal: np.ndarray) -> np.ndarray:
    """Eq. 7's attenuation on the wire whose length would give `nominal` by R/2Z0."""
    slowness, omega, ohms = 4.1**0.5 / LIGHT_SPEED, 2 * np.pi * 0.34 / 30e-12, 13750
    gamma = np.sqrt((ohms + 1j * omega * 86.2 * slowness) * 1j * omega * slowness / 86.2)
    return np.asarray(np.exp(gamma.real * 2 * 86.2 * np.log(nominal) / ohms))


def driver_sizing() -> None:
    for name in names("driver-sizing"):
        if "fig10" in name:
            nominal = np.linspace(0.52, 0.52 + 24 * 0.01999, 25)
            n = survival(nominal)
            write(name, FORMULA, {"n": nominal, **{f"v_r{100 * r:03.0f}": (n - r) * r / 2 for r in (0.5, 0.7, 1)}})
        elif "fig12" in name:
            nominal = np.linspace(0.51, 0.99, 49)
            n = survival(nominal)
            curves = {f"v(r{100 * r:03.0f})": r + (2 - r / n) * (1 - n ** (r / n)) - 1 for r in (1, 0.8, 0.7)}
            write(name, FORMULA, {"n": nominal, **curves})
        else:
            by_ngspice(name)


def line_delay() -> None:
    by_ngspice("line-delay/fig05-section")
    swept_by_ngspice("line-delay/fig06-width", "width", [1e-6 * w for w in (0.6, 0.8, 1, 1.5, 2, 3, 4, 6)], ["t_sim"])
    swept_by_ngspice("line-delay/substrate", "rhosub", [1e-7, 1e-6, 1e-5, 1e-4, 1e-3], ["t_sim"])


def two_ports(deck: str, first: int) -> Table:
    """S-parameters at the ports `first` and `first` + 1, with the others terminated.

    ngspice needs at least two ports, and its time grows as the factorial of their number.
    """

    def port(line: re.Match[str]) -> str:
        name, nodes, number = line[1], line[2], int(line[3]) - first + 1
        return f"v{name} {nodes} dc 0 portnum {number} z0 50" if number in (1, 2) else f"r{name} {nodes} 50"

    deck = re.sub(r"(?m)^v(\S+) (\S+ \S+) dc 0 portnum (\d+) z0 50$", port, deck)
    spare = "" if "portnum 2" in deck else "vspare spare 0 portnum 2 z0 50\n"
    return {key.lower(): column for key, column in run_ngspice(deck.replace(".sp ", spare + ".sp ")).items()}


def scaled_loops() -> None:
    for name in names("scaled-loops"):
        deck = expand(BINARY, name)
        ports = deck.count("portnum")
        columns: Table = {}
        for first in range(1, ports + 1, 2):
            table, second = two_ports(deck, first), first + 1
            columns |= {"frequency": table["frequency"], f"s_{first}_{first}": table["s_1_1"]}
            if second <= ports:
                columns[f"s_{second}_{second}"] = table["s_2_2"]
            if "pair" in name or "mutual" in name:
                columns[f"s_{second}_{first}"] = table["s_2_1"]
        step = 10 if len(columns["frequency"]) > 100 else 2
        write(name, EXPANDED, {key: column[::step] for key, column in columns.items()})


def clock_trunk() -> None:
    for chip in ("b1", "b2"):
        by_ngspice(f"clock-trunk/chip-{chip}")


def variation() -> None:
    by_ngspice("variation/alpha-fit")
    cells = [f"{cell}_{edge}" for cell in ("inv", "nand", "nor", "nand_b", "nor_b") for edge in ("rise", "fall")]
    swept_by_ngspice("variation/slew", "slew", [0.5, 0.75, 1, 1.25, 1.5], cells)
    swept_by_ngspice("variation/gates", "row", [1, 2, 3, 4], cells)
    for node in (100, 70, 50):
        swept_by_ngspice(f"variation/path-{node}nm", "row", [1, 2, 3], ["t_sim"])


FOLDERS: list[Callable[[], None]] = [driver_sizing, line_delay, scaled_loops, clock_trunk, variation]

if __name__ == "__main__":
    for make in FOLDERS:
        if make.__name__.replace("_", "-") in sys.argv[2:] or len(sys.argv) == 2:
            make()
