"""The checker as one script that needs nothing installed."""

import ast
from importlib.resources import files

HEADER = '''#!/usr/bin/env python3
"""Checks exactman certificates, with Python 3.11 or later and its standard library alone.

    python -I -S check.py [--latex] CERT...

Exit code: 0 if all are proved, 1 if one is rejected, 2 if one cannot be read.
exactman's docs/certificates.md gives the format and the argument for each rule.
"""
'''
FOOTER = 'if __name__ == "__main__":\n    sys.exit(main(sys.argv[1:]))\n'


def _modules(module: str, found: dict[str, str]) -> dict[str, str]:
    """Add a module's text to those found, after those of the modules that it imports."""
    text = files(__package__).joinpath(f"{module}.py").read_text(encoding="utf-8")
    for node in ast.parse(text).body:
        if isinstance(node, ast.ImportFrom) and node.level and node.module not in found:
            _modules(node.module or "", found)
    found[module] = text
    return found


def source() -> str:
    """The modules in order, with their imports gathered at the top and docstrings as comments."""
    plain: set[str] = set()
    named: dict[str, set[str]] = {}
    sections = []
    for module, text in _modules("command", {}).items():
        tree = ast.parse(text)
        body_start = 0
        for node in tree.body:
            if isinstance(node, ast.Import):
                plain.update(alias.name for alias in node.names)
            elif not isinstance(node, ast.ImportFrom):
                continue
            elif not node.level:
                named.setdefault(node.module or "", set()).update(x.name for x in node.names)
            body_start = node.end_lineno or node.lineno
        summary = (ast.get_docstring(tree) or "").splitlines()
        heading = [f"# ---- {module} ".ljust(100, "-"), *(f"# {x}".rstrip() for x in summary)]
        sections.append("\n".join(heading + text.splitlines()[body_start:]))
    imports = [f"import {name}" for name in sorted(plain)]
    imports += [f"from {name} import {', '.join(sorted(named[name]))}" for name in sorted(named)]
    return "\n\n\n".join([HEADER + "\n" + "\n".join(imports), *sections, FOOTER])
