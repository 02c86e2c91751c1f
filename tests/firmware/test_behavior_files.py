from firmware.behavior_files import load_classes
from onboard import Behavior


def test_a_neighbor_that_a_behavior_file_imports_is_read_afresh(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from onboard import Behavior\nimport near\nclass A(Behavior): v = near.V"
    )
    for value in (1, 222):
        (tmp_path / "near.py").write_text(f"V = {value}")
        assert load_classes(tmp_path / "mine.py", Behavior)["a"].v == value
