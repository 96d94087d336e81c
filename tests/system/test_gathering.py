import re

from tests.support.basics import ROOT


def test_only_the_system_package_asks_which_system_this_is():
    package = ROOT / "domeplayer"
    asking = [
        path.relative_to(package).parts
        for path in package.rglob("*.py")
        if re.search(r"\b(sys\.platform|os\.name)\b", path.read_text(encoding="utf-8"))
    ]
    assert {parts[0] for parts in asking} == {"system"}, asking
