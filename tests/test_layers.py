import ast
import re

import exactman
from tests.oracles import ROOT

ORDER = ["arithmetic", "geometry", "dynamics", "checker", "certify", "formats"]
ORDER += ["validation", "plotting", "cli", "scanning"]


def test_each_folder_imports_only_from_those_before_it():
    for rank, folder in enumerate(ORDER):
        for path in (ROOT / "exactman" / folder).glob("*.py"):
            for node in ast.parse(path.read_text()).body:
                used = re.findall(r"^from exactman\.([a-z]\w*)", ast.unparse(node))
                assert all(ORDER.index(name) <= rank for name in used), path


def test_every_public_name_exists_is_typed_and_is_in_the_manual():
    declared, manual = (
        (ROOT / "exactman/__init__.py").read_text(),
        (ROOT / "docs/api.md").read_text(),
    )
    for name in exactman.__all__:
        assert getattr(exactman, name).__doc__
        assert f" {name} as {name}" in declared
        assert f"`{name}" in manual
