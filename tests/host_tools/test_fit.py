import json
import shutil
import tomllib

import pytest

from host_tools.cli import main
from host_tools.commands.fit import chances
from host_tools.config.scenario import load_scenario
from tests.missions import write_scenario

TRUE_RATES = {"wet": 0.8, "dry": 0.3, "flooded": 1.0}  # Of a 1 from the probe.
ROBOT = """
format = 1
name = "gauge"
rate = 10
body = { radius = 0.2, max_speed = 0.5 }
sensors.drop = { kind = "probe", rate = 10 }

[tasks.rain]
modules = ["feel"]
delta = DELTA
priors = [{ wet = 0.5, dry = 0.5 }]
actions.stay.utility = { wet = 1, dry = -1 }
actions.go.utility = { wet = -1, dry = 1 }

[modules.feel]
sensors = ["drop"]
time = 0.1
grants = GRANTS
report = "if(reading(drop) > 0.5, yes, no)"
"""
GUESS = "likelihood.yes = { wet = 0.6, dry = 0.4 }\nlikelihood.no = { wet = 0.4, dry = 0.6 }\n"


def scenario(folder, weather, grants=3, delta=-1, likelihood=GUESS):
    robot = ROBOT.replace("GRANTS", str(grants)).replace("DELTA", str(delta))
    (folder / "gauge.toml").write_text(robot + likelihood)
    reading = (
        f"def drop(truth):\n    return [float(truth.random.random() < {TRUE_RATES[weather]})]\n"
    )
    (folder / f"{weather}.py").write_text(reading)
    goals, readings = [{"do": "decide", "task": "rain"}], {"drop": f"{weather}.py:drop"}
    return write_scenario(folder, robot="gauge.toml", goals=goals, readings=readings)


def record(folder, weather, seed=1, **options):
    path, file = scenario(folder, weather, **options), folder / f"{weather}{seed}.mcap"
    assert main(["sim", str(path), "--seed", str(seed), "--record", str(file)]) == 0
    return file


@pytest.fixture
def fit(outbid, capsys):
    def run(wet, dry, *flags):
        capsys.readouterr()
        return outbid("fit", "feel", "--given", "wet", *wet, "--given", "dry", *dry, *flags)

    return run


def test_the_true_rates_come_back_in_lines_that_can_be_pasted(tmp_path, fit):
    wet = [record(tmp_path, "wet", seed, grants=250) for seed in (1, 2)]
    dry = [record(tmp_path, "dry", seed, grants=250) for seed in (3, 4)]
    status, out, err = fit(wet, dry)
    assert (status, err) == (0, "")
    config = load_scenario(scenario(tmp_path, "wet", likelihood=out)).config
    fitted = config["modules"]["feel"]["likelihood"]
    assert fitted["yes"] == pytest.approx({"wet": 0.8, "dry": 0.3}, abs=0.06)  # 3 standard errors.
    told = json.loads(fit(wet, dry, "--json")[1])
    yes = told["counts"]["yes"]["wet"]
    assert told["likelihood"] == fitted and fitted["yes"]["wet"] == round((yes + 1) / 502, 3)
    assert f"Given wet, in 2 recordings: yes {yes}, no {500 - yes}" in out


@pytest.mark.parametrize(
    ("flags", "chance"), [((), 1 / 5), (("--first",), 1 / 3), (("--smoothing", 0.5), 1 / 8)]
)
def test_a_report_that_was_never_seen_keeps_a_chance(tmp_path, fit, flags, chance):
    _, out, err = fit([record(tmp_path, "flooded")], [record(tmp_path, "dry")], *flags)
    assert tomllib.loads(out)["likelihood"]["no"]["wet"] == round(chance, 3)
    assert "given wet are rough" in err


@pytest.mark.parametrize("counts", [(0, 10**7), (1, 1, 1), (0,) * 70 + (3,), (5,) * 700])
@pytest.mark.parametrize("smoothing", [0.001, 1])
def test_rounded_chances_add_up_to_1_and_none_is_0(counts, smoothing):
    column = chances(dict(enumerate(counts)), smoothing).values()
    assert sum(column) == pytest.approx(1, abs=1e-9) and min(column) > 0


def test_mistakes_are_named_with_their_cure(tmp_path, outbid):
    wet, dry = record(tmp_path, "wet"), record(tmp_path, "dry", 2)
    idle = record(tmp_path, "dry", 3, delta=1000)
    other = record(tmp_path, "dry", 4, likelihood=GUESS + "likelihood.odd = { wet = 0, dry = 0 }")
    copy = shutil.copy(wet, tmp_path / "copy.mcap")
    for name, rest, cause in [
        ("fele", ["dry", dry], 'no module "fele". Did you mean "feel"?'),
        ("feel", ["dyr", dry], 'no state "dyr". Did you mean "dry"?'),
        ("feel", ["wet", dry], "Add --given dry FILE"),
        ("feel", [dry], "Write a state and then its recordings"),
        ("feel", ["dry", copy], "would count twice"),
        ("feel", ["dry", idle], "delta = -1"),
        ("feel", ["dry", other], "other reports or states"),
        ("feel", ["dry", tmp_path / "absent.mcap"], "absent.mcap: cannot be read"),
        ("feel", ["dry", tmp_path / "gauge.toml"], "gauge.toml: cannot be read"),
    ]:
        status, _, err = outbid("fit", name, "--given", "wet", wet, "--given", *rest)
        assert status == 2 and cause in err, err
