"""Imports go one way, and only rfsrc/native touches cffi."""

import ast
import graphlib

from support import ROOT

# From the top. A part may import those below it, and none beside it.
LAYERS = [
    {"__init__", "__main__"},
    {"cli", "sklearn"},
    {"generics", "kinds", "old_names"},
    {"exporting", "reporting"},
    {"plots", "saving"},
    {"validation"},
    {"analysis", "auto", "from_r"},
    {"forest", "grf", "linear", "optimal"},
    {"model"},
    {"datasets", "limits", "metrics"},
    {"data", "native"},
    {"utils"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def imports_under(node, function=None):
    """Each imported name in full, and the function that imports it."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from ((alias.name, function) for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            assert child.level == 0, "imports are absolute"
            yield from ((f"{child.module}.{alias.name}", function) for alias in child.names)
        elif isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING":
            continue
        else:
            yield from imports_under(child, getattr(child, "name", function))


IMPORTS = [
    (path.relative_to(ROOT / "rfsrc").parts[0].removesuffix(".py"), name, function)
    for path in sorted((ROOT / "rfsrc").rglob("*.py"))
    for name, function in imports_under(ast.parse(path.read_text(encoding="utf-8")))
]


def test_every_part_of_the_package_has_a_layer():
    assert {part for part, _, _ in IMPORTS} <= set(DEPTH)


def test_each_part_imports_only_from_those_below_it():
    own = {(part, name.split(".")[1]) for part, name, _ in IMPORTS if name.startswith("rfsrc.")}
    upward = {(a, b) for a, b in own if a != b and DEPTH.get(b, 0) <= DEPTH[a]}
    assert upward - {(part, "__version__") for part in DEPTH} == set()


def test_only_native_touches_cffi():
    def is_foreign(name):
        parts = name.split(".")
        return parts[0] in ("cffi", "ctypes") or (
            parts[:2] == ["rfsrc", "native"] and parts[-1] in ("ffi", "lib", "library", "Pins")
        )

    others = {each for each in IMPORTS if each[0] != "native" and is_foreign(each[1])}
    assert others == {("utils", "ctypes", "_physical_memory")}  # which asks Windows


def test_no_module_imports_one_that_leads_back_to_it():
    """Imports inside functions and for type checking count too."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "rfsrc").rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        graph[module] = {
            full if (full := f"{node.module}.{alias.name}") in paths else node.module
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("rfsrc")
            for alias in node.names
        }
    assert len([*graphlib.TopologicalSorter(graph).static_order()]) >= len(paths)
