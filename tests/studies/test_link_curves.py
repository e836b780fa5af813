"""Link curves."""

import pytest


def test_link_command_gives_the_same_curves_on_any_number_of_workers(cli, tmp_path):
    command = (
        "link --receiver ceq,mic --interference MTS-2 --target-fer 10% --max-frames 1000 --json"
    )
    one, two = (
        cli(*command.split(), "--jobs", jobs, "--out", f"out{jobs}").json for jobs in (1, 2)
    )
    assert one["points"] == two["points"]
    assert one["required_db_ci"][0] < one["required_db"] < one["required_db_ci"][1]
    assert one["receivers"][1]["required_db"] < one["required_db"] - 2
    assert {"points.csv", "report.html"} <= {file.name for file in (tmp_path / "out1").iterdir()}


@pytest.mark.parametrize(("frames", "options"), [(100, []), (401, ["--no-hopping"])])
def test_a_point_gets_no_more_frames_than_were_allowed(cli, frames, options):
    command = "link --receiver ceq --levels -40,20 --precision 0.5% --jobs 1 --json"
    summary = cli(*command.split(), "--max-frames", frames, *options).json
    drowned, clear = summary["points"]
    assert drowned["frames"] == drowned["frame_errors"] == clear["frames"] == frames
    assert any("too few" in warning for warning in summary["warnings"])


def test_each_option_of_the_handset_reaches_the_link(cli):
    command = "link --receiver v-mic --scpir 0 --interference MTS-2 --levels 2 --max-frames 64"
    options = [
        "",
        "--blind-detection",
        "--impairments",
        "--user second",
        "--interferer-training other",
        "--set plugins.receiver.v-mic.method=paper",
    ]
    summaries = [cli(*f"{command} --jobs 1 --json {each}".split()).json for each in options]
    assert len({summary["points"][0]["raw_ber"] for summary in summaries}) == len(options)
    assert summaries[1]["blind_detection"]
    assert summaries[0]["interferer_training"] == "none"
