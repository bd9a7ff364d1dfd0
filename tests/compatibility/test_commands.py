"""A script written for any release works with today's commands."""

import json
import os
import shlex
import shutil

import pytest

from tests.compatibility import command_program as program
from tests.compatibility.archives import promised, unpack
from tests.projects import add_survey, append, latest, pavecast, rows
from tests.servers import dask_cluster, free_port, listening, python_server, wait_until

THEN = promised()

# Run by the slow tests below. The fixture `demo_project` runs `demo`.
WITH_SERVERS = ["ui DIR --port PORT", "run DIR --dask ADDRESS"]

needs_posix = pytest.mark.skipif(os.name != "posix", reason="the test stops process groups")


def options(command):
    return [each for each in THEN["commands"][command].values() if each["flags"]]


def test_the_scripts_use_every_flag_and_choice():
    lines = [line for script in THEN["outputs"].values() for line in script] + WITH_SERVERS
    lines = [shlex.split(line) for line in lines]

    for command in THEN["commands"]:
        own = [words for words in lines if not command or command in words[:2]]
        pairs = {pair for words in own for pair in zip(words, [*words[1:], None], strict=True)}
        for option in options(command):
            assert set(option["flags"]) <= {flag for flag, _ in pairs}, (command, option)
            for choice in option["choices"]:
                assert (option["flags"][0], choice) in pairs, (command, choice)


@pytest.mark.parametrize("command", [name for name in THEN["commands"] if name])
def test_every_flag_is_still_known(command):
    # Help comes after the flags are read, and before their values are.
    given = [
        word
        for option in options(command)
        for flag in option["flags"]
        for word in (flag, *["1"] * option["values"])
    ]

    result = pavecast(command, *given, "--help")

    assert result.code == 0, result.err
    assert f"pavecast {command}" in result.out


@pytest.mark.slow
@pytest.mark.parametrize("script", THEN["outputs"])
def test_a_script_runs_and_prints_the_same_keys(script, demo_project, project, tmp_path):
    names = program.prepare(tmp_path, demo_project, project)

    for line, then in THEN["outputs"][script].items():
        result = program.run(line, names)
        now = program.keys(line, result)

        assert result.out, line
        # A key whose value was null or empty may have gained keys beneath it.
        paths = [f"{key}." for key in now] + [key.replace("[", ".[") for key in now]
        assert [key for key in then if not any(p.startswith(f"{key}.") for p in paths)] == [], line
        words = shlex.split(line)
        for flag in {"--plot", "--save", "--to"} & set(words):
            name = words[words.index(flag) + 1].removeprefix("{here}/")
            assert (tmp_path / name).stat().st_size > 0


def stated_defaults(command):
    words = []
    for option in options(command):
        if option["values"] and option["default"] is not None:
            values = option["default"] if option["values"] > 1 else [option["default"]]
            words += [option["flags"][0], *values]
    return words


def test_design_keeps_its_defaults():
    asked = ["design", "--equation", "madanat-prozzi", "--annual-esal", 1e6, "--format", "json"]

    found = pavecast(*asked).json

    assert found == pavecast("design", *stated_defaults("design"), *asked[1:]).json
    assert found["structural_number"] == pytest.approx(6.595, abs=0.001)


def test_simulate_keeps_its_defaults_and_its_truth(tmp_path):
    assert pavecast("simulate", tmp_path / "bare").code == 0
    assert pavecast("simulate", tmp_path / "stated", *stated_defaults("simulate")).code == 0

    bare, stated = (
        {path.name: path.read_bytes() for path in (tmp_path / name).glob("*.*")}
        for name in ("bare", "stated")
    )
    assert bare == stated
    assert bare.keys() >= {"SIMULATED.txt", "truth.json", "true_cycles.feather"}
    assert "overlay_mm" in json.loads(bare["truth.json"])["models"]["crack_cox"]["parameters"]


@pytest.mark.slow
def test_run_keeps_its_actions_and_exit_codes(project):
    def run(*flags):
        result = pavecast("run", project, "--format", "json", *flags)
        assert result.json["exit_code"] == result.code
        return result.json["action"], result.code

    assert run() == ("unchanged", 0)
    (project / "north/traffic.csv").write_text("section_id,year,esal\n0101,2000,100000\n")
    assert run() == ("held", 1)
    assert run("--accept") == ("published", 0)
    shutil.rmtree(project / "north")
    assert run() == ("failed", 1)
    append(project / "pavecast.toml", "unknown = 1\n")
    assert pavecast("run", project).code == 2


@pytest.mark.slow
@needs_posix
def test_ui_starts_on_a_stored_instance_and_keeps_its_settings(tmp_path):
    folder, port, log = unpack("format1-wsdot", tmp_path), free_port(), tmp_path / "ui.log"
    settings = folder / ".dagster/dagster.yaml"
    append(settings, "# An operator's note.\n")
    before = settings.read_text()

    with python_server(log, "pavecast", "ui", folder, "--port", port):
        wait_until(lambda: listening(port), log)
        assert settings.read_text().startswith(before)
        assert "run_monitoring" in settings.read_text()
        assert (folder / ".dagster/history").is_dir()


@pytest.mark.slow
@needs_posix
def test_a_run_takes_a_dask_scheduler(project, tmp_path):
    pytest.importorskip("dagster_dask")
    before = latest(project)
    add_survey(project)

    with dask_cluster(tmp_path, workers=1) as address:
        result = pavecast("run", project, "--dask", address)

    assert result.code == 0, result.err
    assert latest(project) != before
    assert rows(project, "SELECT count(*) FROM surveys") == [(9,)]
