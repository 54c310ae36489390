#!/usr/bin/env python3
"""Writes ngspice's values under each case of the BSIM test table, src/device/semiconductor/mos/bsim/cases.txt.

    tools/reference_bsim.py

To add a case, write its line and run this. The table's first lines describe its layout.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

TABLE = Path(__file__).resolve().parent.parent / "src/device/semiconductor/mos/bsim/cases.txt"
# Vds, Vgs and Vbs as shares of the supply.
BIASES = [(1.0, 1.0, -0.4), (-0.15, 0.4, 0.1), (1.0, -0.5, -0.4)]
SOURCES = ("vd", "vg", "vb")


def values(kind: str, card: str, element: str, volts: list[float]) -> str:
    """The three currents, and their imaginary parts for a volt at 1 MHz on the gate."""
    # ngspice counts gmin twice in version 3.1.
    gmin = 1e-18 if "version=3.1" in card else 1e-12
    deck = [
        "case",
        f".model t {kind} {card}\nm1 d g 0 b t {element}",
        f"vd d 0 {volts[0]}\nvg g 0 {volts[1]} ac 1\nvb b 0 {volts[2]}",
        f".temp 110\n.options reltol=1e-7 vntol=1e-9 abstol=1e-15 gmin={gmin}",
        ".control\nset numdgt=10\nop",
        *(f"print i({source})" for source in SOURCES),
        "ac lin 1 1e6 1e6",
        *(f"print imag(i({source}))" for source in SOURCES),
        ".endc\n.end\n",
    ]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "case.sp").write_text("\n".join(deck))
        done = subprocess.run(["ngspice", "-b", "case.sp"], cwd=scratch, capture_output=True, text=True, check=False, timeout=60)
    found = [float(number) for number in re.findall(r"(?m)^(?:imag\()?i\(v.\)\)? = (\S+)$", done.stdout)]
    if len(found) != 2 * len(SOURCES):
        sys.exit(f"ngspice has no values for {kind} {card}:\n{done.stdout}{done.stderr}")
    return "  " + " ".join([*(f"{value:.5e}" for value in found[:3]), *(f"{value:.4e}" for value in found[3:])])


def changed(card: str, changes: str) -> str:
    """Each parameter once, because ngspice chooses its model by the first `version` that it sees."""
    parameters = {pair.partition("=")[0]: pair for pair in f"{card} {changes}".split()}
    return " ".join(parameters.values())


def main() -> None:
    lines, supply, sizes, card = [], 0.0, "", ""
    for line in TABLE.read_text().splitlines():
        word, _, rest = line.partition(" ")
        if line.startswith(" "):
            continue
        lines.append(line)
        if word == "card":
            supply, sizes, card = float(rest.split()[0]), rest.partition(" ")[2], ""
        elif word == "+":
            card += f" {rest}"
        elif word in ("nmos", "pmos"):
            _, changes, additions = rest.split("|")
            sign, own = (-1, card.replace(" vth0=", " vth0=-")) if word == "pmos" else (1, card)
            for bias in BIASES:
                lines.append(values(word, changed(own, changes), f"{sizes} {additions}", [sign * supply * share for share in bias]))
    TABLE.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
