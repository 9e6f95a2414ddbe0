import json
import subprocess
import sys

import pytest

from metapop import cli

QUICK = [
    "--set",
    "run.replicates=64",
    "--set",
    "run.steps=8",
    "--set",
    'fit.free=["y", "e"]',
    "--set",
    "sweep.points=2",
]
PROMISED = {
    "simulate": "mean variance extinct_by patch_occupancy",
    "analyse": "mean variance extinct_by distribution long_run "
    "log10_time_to_extinction eventual_extinction "
    "regime trajectory gaussian_variance equilibrium slope stable stationary_variance cycle "
    "cycle_variance capacity threshold_number noise_index patch_share patch_equilibrium "
    "patch_recovery",
    "inspect": "patches skipped total_area years surveyed occupied",
    "fit": "parameters intervals log_likelihood aic holdout",
    "compare": "plans alike",
    "sweep": "parameters values crossing",
    "trust": "verdict discrepancy",
    "limit": "limit simulated",
    "forms": "forms until",
    "rank": "ranking capacity_loss occupancy_loss establishment",
    "networks": "membership networks",
    "budget": "chosen cost benefit confirmation",
    "sensitivity": "central effects",
    "view": "views",
}


@pytest.mark.parametrize("command", PROMISED)
def test_each_command_prints_its_keys_and_a_summary(capsys, command):
    assert cli.main([command, "example:ponds", "--json", *QUICK]) == 0
    found = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert set(PROMISED[command].split()) <= set(found)
    assert cli.main([command, "example:ponds", *QUICK]) == 0
    assert len(capsys.readouterr().out) > 60


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "nowhere.toml"], "no file"),
        (["simulate", "example:pond"], 'Did you mean "ponds"'),
        (["analyse", "example:persistence", "--set", "model.extinction=1.5"], "model.extinction"),
        (["fit", "example:persistence"], "no surveys"),
        (["compare", "example:persistence"], "no plan"),
        (["rank", "example:persistence"], "real landscape"),
        (["report", "example:persistence", "-o", "a.odt"], ".pdf"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(capsys, arguments, message):
    assert cli.main(arguments) == 2
    printed = capsys.readouterr()
    assert not printed.out and message in printed.err and printed.err.count("\n") == 1


def test_the_engine_runs_without_qt():
    script = (
        "import sys, metapop; metapop.run_simulation(metapop.load_scenario('example:ponds')); "
        "sys.exit('PySide6' in sys.modules)"
    )
    assert subprocess.call([sys.executable, "-c", script]) == 0
