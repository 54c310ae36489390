#!/usr/bin/env python3
"""Writes ngspice's measures into the decks of tests/hard that ask for them: reference_hard.py [NAME...]

Such a deck has a line `* ngspice at steps of 1n:`, after which the values go. ngspice runs with that as its longest
step, and a hundredth of its usual reltol.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "tests" / "hard"
LINE = re.compile(r"^(\* ngspice at steps of (\S+):).*$", re.MULTILINE)
LIMIT_S = 12
TIGHT = ".option reltol=1e-5 abstol=1e-9 itl4=100"


def measures(deck: str, step: str) -> str:
    deck = re.sub(r"(?m)^\.tran \S+ (\S+)", rf"{TIGHT}\n.tran {step} \1 0 {step}", deck)
    deck = deck.replace(".include ", f".include {FOLDER}/")
    deck = re.sub(r"(?m)^(\.measure .*) (v\(\w+,\w+\))", r"\1 par('\2')", deck)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "deck.sp").write_text(deck)
        done = subprocess.run(["ngspice", "-b", "deck.sp"], cwd=scratch, capture_output=True, text=True, check=False, timeout=LIMIT_S)
    found = dict(re.findall(r"(?m)^(\w+)\s*=\s*([-+.\de]+)", done.stdout))
    names = re.findall(r"(?m)^\.measure \w+ (\w+)", deck)
    if missing := [name for name in names if name not in found]:
        raise ValueError(f"ngspice gives no {missing}: {done.stderr[-300:]}")
    return " ".join(f"{name}={float(found[name]):.6g}" for name in names)


def main() -> int:
    failures = 0
    for path in sorted(FOLDER.glob("*.sp")):
        deck = path.read_text()
        if (line := LINE.search(deck)) and (len(sys.argv) == 1 or path.stem in sys.argv):
            try:
                path.write_text(deck.replace(line[0], f"{line[1]} {measures(deck, line[2])}"))
            except (ValueError, subprocess.TimeoutExpired) as fault:
                print(path.name, fault)
                failures += 1
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
