from tests.conftest import ROOT
from tests.on_board.scripts import import_all


def test_every_onboard_module_imports_on_micropython(micropython):
    files = sorted(path.relative_to(ROOT) for path in (ROOT / "onboard").rglob("*.py"))
    modules = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in files]
    assert "onboard.sensing.allocator" in modules
    assert micropython(import_all, modules) == modules
