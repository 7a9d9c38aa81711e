import csv
import io
import json

import pytest
from arrays import uneven_array
from commands import array_of, ranked, refusal, run

import ptaselect

FIGURES = {
    "snr_a": "snr-a",
    "snr_b": "snr-b",
    "ln_ratio_curn": "evidence-curn",
    "ln_ratio_systematics": "evidence-systematics",
}


@pytest.fixture
def array(tmp_path):
    return array_of(tmp_path / "array.csv", ["A", "B", "C", "D", "=E", "F"])


def forecast(*arguments):
    return json.loads(run("forecast", *arguments, "--format", "json").stdout, parse_constant=pytest.fail)


@pytest.mark.parametrize(("figure", "method"), FIGURES.items())
def test_a_forecast_agrees_with_the_ranking(array, figure, method):
    options = ("--exclude", "D", "--log10-amplitude", -14, "--gamma", 4)
    steps = ranked(array, "--method", method, "--size", 4, *options)
    result = forecast(array, "--pulsars", "\n".join(step["name"] for step in steps), *options)
    assert result[figure] == pytest.approx(steps[-1]["score"], rel=1e-5)
    assert result["share"][figure] == pytest.approx(steps[-1]["fraction"], rel=1e-5)
    assert result["pulsars"][-1]["loss"][figure] == pytest.approx(
        steps[-1]["score"] - steps[-2]["score"], 1e-4
    )
    assert result["whole"][figure] == pytest.approx(forecast(array, *options)[figure])


def test_the_formats_agree(array):
    options = (array, "--pulsars", "=E,A", "--pulsars", "B")
    result = forecast(*options)
    text = run("forecast", *options, "--format", "csv").stdout
    rows = {(row["quantity"], row["name"]): row for row in csv.DictReader(io.StringIO(text))}
    table = {
        line.split()[0]: line.split()[1:] for line in run("forecast", *options).stdout.split("\n") if line
    }
    for column, figure in enumerate(FIGURES, 1):
        loss = result["pulsars"][0]["loss"][figure]
        assert float(rows["subset", ""][figure]) == result[figure]
        assert float(rows["share", ""][figure]) == result["share"][figure]
        assert float(rows["loss", "'=E"][figure]) == loss
        assert [float(table[figure][0]), float(table["=E"][column])] == pytest.approx(
            [result[figure], loss], 1e-3
        )
    assert float(rows["spread", ""]["ln_ratio_curn"]) == result["spread"]["ln_ratio_curn"] > 0
    assert (result["n_toas"], result["array_toas"]) == (185, 375)


def test_one_pulsar_forecasts_zeros(array, tmp_path):
    for result in (forecast(array, "--pulsars", "A"), forecast(array_of(tmp_path / "one.csv", "A"))):
        assert [result[figure] for figure in FIGURES] == pytest.approx([0] * 4, abs=1e-12)


def test_an_estimate_is_flagged(monkeypatch):
    monkeypatch.setattr("ptaselect.inference.forecast.expectation.FEW_PULSARS", 100)
    monkeypatch.setattr("ptaselect.inference.forecast.expectation.DENSE_LIMIT", 100)
    with pytest.warns(ptaselect.InputWarning, match="estimated as"):
        result = ptaselect.forecast(uneven_array(110), ["P0", "P1", "P2"])
    assert result.whole_error["ln_ratio_curn"] > result.error["ln_ratio_curn"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--pulsars", ""], "empty"),
        (["--pulsars", "A,Z"], "--pulsars: no pulsar is named 'Z'"),
        (["--pulsars", "A,a"], "twice"),
        (["--pulsars", "A,B", "--exclude", "B"], "--pulsars: B is also in --exclude"),
    ],
)
def test_a_mistake_gets_one_line(array, options, message):
    assert message in refusal("forecast", array, *options)
