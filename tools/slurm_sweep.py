#!/usr/bin/env python3
"""Runs a deck's sweep as a Slurm job array, with a merge that waits for it.

    tools/slurm_sweep.py deck.sp --shards 64 -o table.csv [--sbatch='-p short -t 10'] [-- RUN-OPTIONS...]

Shards and logs go to the folder table.csv.shards, which every node must see. The same command, given again, submits
only the shards that are neither finished nor in the queue, and a shard that was killed resumes. Shards of another deck,
seed or parameter are moved into a subfolder and run again.
"""

import argparse
import hashlib
import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path


def slurm(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout


def queued(name: str) -> dict[int, str]:
    """The shards of this sweep that wait or run, each with its array's job."""
    lines = slurm("squeue", "--me", "--noheader", "--array", f"--name={name}", "--format=%K %F %T").splitlines()
    return {int(shard): job for shard, job, state in map(str.split, lines) if state != "COMPLETING"}


def submit(options: list[str], command: str) -> str:
    return slurm("sbatch", "--parsable", *options, f"--wrap={command}").strip().split(";")[0]


def run_of(shard: Path) -> str:
    """The hash of all that decided a shard's results, from its first line."""
    with shard.open(errors="replace") as file:
        _, brace, rest = file.readline().partition("{")
    try:
        return str(json.loads(brace + rest)["run"])
    except (ValueError, KeyError):
        return "damaged"


def present_run(command: list[str], folder: Path) -> str:
    """The last of a million slices has no point to run, but it has the hash."""
    probe = folder / "probe.csv"
    done = subprocess.run([*command, "--shard", "1000000/1000000", "--measures", str(probe)], capture_output=True, text=True, check=False)
    if not probe.exists():
        sys.exit(done.stderr.strip())
    run = run_of(probe)
    probe.unlink()
    return run


def set_aside_other_runs(folder: Path, run: str, is_busy: bool) -> None:
    noted = folder / "run"
    if is_busy and noted.exists() and noted.read_text() != run:
        sys.exit("shards of another deck, seed or parameter are still in the queue: cancel them, or name another output")
    for shard in [*folder.glob("*of*.csv"), *folder.glob("*of*.csv.partial")]:
        if (other := run_of(shard)) != run:
            (folder / other).mkdir(exist_ok=True)
            shard.replace(folder / other / shard.name)
            print(f"{shard.name} belongs to another run, and is now in {folder / other}")
    noted.write_text(run)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("deck", type=Path)
    parser.add_argument("--shards", type=int, required=True)
    parser.add_argument("-o", "--output", type=Path, required=True, help="the table: .csv, .json or .mt0")
    parser.add_argument("--binary", default="heaviside")
    parser.add_argument("--sbatch", default="", help="options for every job")
    ours = sys.argv[1 : sys.argv.index("--") if "--" in sys.argv else None]
    arguments, run_options = parser.parse_args(ours), sys.argv[len(ours) + 2 :]
    binary, count, output = shutil.which(arguments.binary), arguments.shards, arguments.output.resolve()
    if binary is None or count < 1 or not arguments.deck.is_file():
        parser.error("it needs a binary that can be run, a deck that exists, and at least one shard")
    binary = str(Path(binary).resolve())
    folder = output.with_name(f"{output.name}.shards")
    folder.mkdir(exist_ok=True)
    name = f"heaviside-{hashlib.sha256(bytes(folder)).hexdigest()[:8]}"
    common, prefix = shlex.split(arguments.sbatch), shlex.quote(f"{folder}/")

    # A shard's file appears only once it is complete.
    waiting, command = queued(name), [binary, "run", str(arguments.deck.resolve()), *run_options]
    set_aside_other_runs(folder, present_run(command, folder), bool(waiting))
    missing = [k for k in range(1, count + 1) if k not in waiting and not (folder / f"{k}of{count}.csv").exists()]
    jobs = set(waiting.values())
    if missing:
        run = shlex.join(command)
        task = "${SLURM_ARRAY_TASK_ID}"
        options = [f"--job-name={name}", f"--array={','.join(map(str, missing))}", f"--output={folder}/%a.log"]
        jobs.add(submit(common + options, f"exec {run} --shard {task}/{count} --measures {prefix}{task}of{count}.csv"))
    # After any end, not only a good one, so that the merge names what is missing instead of waiting for ever.
    dependency = [f"--dependency=afterany:{':'.join(sorted(jobs))}"] if jobs else []
    merge = f"{shlex.join([binary, 'merge', '-o', str(output)])} {prefix}*of{count}.csv"
    job = submit([*common, f"--job-name={name}-merge", f"--output={folder}/merge.log", *dependency], merge)
    print(f"submitted shards: {' '.join(map(str, missing)) or 'none'}\nmerge: job {job}, log {folder}/merge.log")


if __name__ == "__main__":
    main()
