"""SLURM's commands: sbatch, squeue and scancel."""

import os
import subprocess

from seaglow.errors import SeaglowError

_TIMEOUT_S = 120


class SlurmError(SeaglowError):
    """A command failed. The message holds its own words."""


def _call(command: str, *arguments: str, script: str = "") -> str:
    # These variables are filters, which would hide our jobs.
    env = {key: value for key, value in os.environ.items() if not key.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        done = subprocess.run(
            [command, *arguments],
            input=os.fsencode(script),
            capture_output=True,
            env=env,
            timeout=_TIMEOUT_S,
            check=False,
        )
    except FileNotFoundError:
        raise SlurmError(f'{command} is not installed here, and cluster.kind = "slurm" needs it') from None
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{command} gave no answer in {_TIMEOUT_S} s") from None
    if done.returncode:
        words = (done.stderr or done.stdout).decode(errors="replace").strip()
        raise SlurmError(f"{command} failed: {words or f'exit status {done.returncode}'}")
    return done.stdout.decode(errors="replace")


def submit(script: str, name: str, *options: str) -> str:
    """The new job's number. The name is repeated here because $SBATCH_JOB_NAME outranks the script."""
    answer = _call("sbatch", "--parsable", f"--job-name={name}", *options, script=script)
    # A site's wrapper may print a notice first.
    number = answer.strip().rpartition("\n")[2].partition(";")[0]
    if not number.isdigit():
        raise SlurmError(f"sbatch gave no job number: {answer.strip()!r}")
    return number


def _ours(name: str) -> tuple[str, str]:
    return f"--user={os.getuid()}", f"--name={name}"


def queued(name: str) -> dict[str, str]:
    """The user's waiting and running jobs of this name: each one's number, and its state with the reason."""
    lines = _call("squeue", "--noheader", "--all", "--format=%i|%T|%r", *_ours(name)).splitlines()
    rows = (line.strip().split("|", 2) for line in lines if line.count("|") >= 2)
    return {
        number: state if reason == "None" else f"{state} ({reason})"
        for number, state, reason in rows
        if state != "COMPLETING"
    }


def cancel_named(name: str) -> None:
    _call("scancel", *_ours(name))


def cancel(job: str) -> None:
    _call("scancel", job)
