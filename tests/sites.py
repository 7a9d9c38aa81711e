"""Real one-node SLURM sites. Each has the namespaces that workflow/with-slurm makes, so they run abreast."""

import contextlib
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml
from runs import STUDY, started

from ptaselect.readers.bundled import project_root

WITH_SLURM = Path(__file__).parent / "workflow/with-slurm"


def needs_slurm(test):
    is_asked = os.environ.get("PTASELECT_TEST_SLURM")
    return pytest.mark.slurm(pytest.mark.skipif(not is_asked, reason="run `make test-slurm`")(test))


@dataclass
class Site:
    folder: Path
    entry: list[str]  #: runs a command on the site

    def lines(self, *command):
        done = subprocess.run([*self.entry, *command], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.splitlines()

    def manage(self, *orders):
        for order in orders:
            self.lines("sacctmgr", "--immediate", *order.split())

    def signal(self, daemon, name):
        self.lines("sh", "-c", f"kill -{name} $(cat /run/slurm-test/{daemon}.pid)")

    def running(self):
        time.sleep(0.5)  # it is asked in loops
        return self.lines("squeue", "--noheader", "--states=running", "--format=%i")

    def history(self, *fields):
        """From the accounts: each job's rule and these fields, in the order of submission."""
        asked = ["--allocations", "--noheader", "--parsable2", f"--format=Comment,{','.join(fields)}"]
        rows = (line.split("|") for line in self.lines("sacct", *asked))
        return [(comment.partition("_wildcards")[0].removeprefix("rule_"), *rest) for comment, *rest in rows]

    def edit_profile(self, text):
        """As a user does after `ptaselect init`. Until then, runs take the shipped one."""
        shipped = yaml.safe_load((project_root() / "workflow/profiles/slurm/config.yaml").read_text())
        (self.folder / "profiles/slurm").mkdir(parents=True, exist_ok=True)
        (self.folder / "profiles/slurm/config.yaml").write_text(yaml.dump(shipped | yaml.safe_load(text)))

    def started(self, *arguments, **options):
        return started(self.folder, STUDY, "--profile", "slurm", *arguments, prefix=self.entry, **options)

    def output(self):
        return (self.folder / "run.log").read_text()

    def ended(self, process, status=0):
        """All that the run printed."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(900)
        assert process.returncode == status, self.output()
        return self.output()

    def run(self, *arguments, **options):
        with self.started(*arguments, **options) as process:
            return self.ended(process)

    def error(self, process):
        """The line that a failed run ends with."""
        output = self.ended(process, 1)
        assert "Traceback" not in output, output
        assert [line for line in output.splitlines() if line.startswith("Error:")] == output.splitlines()[-1:]
        return output.splitlines()[-1]

    def failure(self):
        with self.started() as process:
            return self.error(process)


@contextlib.contextmanager
def site(folder, **settings):
    """The settings are with-slurm's. The site ends with its input, and takes all its processes along."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([WITH_SLURM, "sh", "-c", "echo up; cat"], env=os.environ | settings, **pipes) as it:
        assert it.stdout.readline() == "up\n"
        spaces = ["--net", "--uts", "--mount", f"--pid=/proc/{it.pid}/ns/pid_for_children"]
        entry = ["nsenter", f"--target={it.pid}", *spaces, f"--wdns={folder}"]
        yield Site(folder, [*entry, "env", "--default-signal=INT"])  # which a shell's background jobs ignore
