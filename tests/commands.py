"""Running the command line in tests."""

import json

from click.testing import CliRunner

from ptaselect.cli import main

HEADER = "name,ra_deg,dec_deg,rms_us,span_yr,n_toas\n"


def run(*arguments):
    return CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)


def ranked(*arguments):
    result = run("rank", *arguments, "--format", "json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)["pulsars"]


def array_of(path, names):
    rows = (
        f"{name},{47 * i},{25 * i - 60},{0.1 * (i + 1)},{8 + i},{60 + i}\n" for i, name in enumerate(names)
    )
    path.write_text(HEADER + "".join(rows))
    return path


def refusal(*arguments):
    """The one line with which a command refuses."""
    result = run(*arguments)
    (line,) = [line for line in result.stderr.splitlines() if line.startswith("Error: ")]
    assert (result.exit_code, result.stdout) == (1, "") and result.stderr.endswith(line + "\n")
    return line
