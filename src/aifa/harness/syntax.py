"""What a module does when it runs: its syntax without docstrings, comments and annotations."""

import ast
import hashlib
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

Function = TypeVar("Function", ast.FunctionDef, ast.AsyncFunctionDef)

# In a dataclass these annotations change what the class does.
_MARKERS = {"KW_ONLY", "InitVar"}


class Behaviour(NamedTuple):
    code: str  # a hash, or empty if it does nothing
    imports: Sequence[str]  # the dotted names that the code uses
    unused: dict[str, str]  # names that it imports only for annotations, or to export them


def _names_in(node: ast.AST) -> set[str]:
    parts = ast.walk(node)
    return {str(getattr(part, "id", None) or getattr(part, "attr", "")) for part in parts}


def _is_protocol(node: ast.ClassDef) -> bool:
    """Whether the stripped class only describes a type."""
    described = any("Protocol" in _names_in(base) for base in node.bases)
    return (
        described and not node.decorator_list and not any(getattr(n, "body", n) for n in node.body)
    )


class _Statements(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> object:
        # Expressions are most of the tree, and hold neither imports nor annotations.
        return node if isinstance(node, ast.expr) else super().visit(node)


class _Strip(_Statements):
    def __init__(self) -> None:
        self._declares_fields = False

    def _inside(self, node: ast.AST, declares_fields: bool) -> ast.AST:
        outer, self._declares_fields = self._declares_fields, declares_fields
        self.generic_visit(node)
        self._declares_fields = outer
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST | None:
        tuple_like = any({"NamedTuple", "TypedDict"} & _names_in(base) for base in node.bases)
        self._inside(node, tuple_like or bool(node.decorator_list))
        return None if _is_protocol(node) else node

    def visit_FunctionDef(self, node: Function) -> ast.AST | None:
        if any("overload" in _names_in(decorator) for decorator in node.decorator_list):
            return None
        node.returns = None
        return self._inside(node, False)

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_arg(self, node: ast.arg) -> ast.arg:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        names = _names_in(node.annotation)
        if self._declares_fields and "ClassVar" not in names:
            node.annotation = ast.Constant(" ".join(sorted(names & _MARKERS)))
            return node
        return node.value and ast.Assign([node.target], node.value)

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_Pass(self, node: ast.Pass) -> None:
        return None

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test).endswith("TYPE_CHECKING") else node


class _SortImports(_Statements):
    """Takes out the imported names that nothing uses, and lists both kinds."""

    def __init__(self, tree: ast.AST, package: list[str]) -> None:
        self._package = package
        nodes = list(ast.walk(tree))
        self._read = {node.id for node in nodes if isinstance(node, ast.Name)}
        self._attributes = {
            (node.value.id, node.attr)
            for node in nodes
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)
        }
        self.used: list[str] = []
        self.unused: dict[str, str] = {}

    def _keeps(self, name: str, origin: str) -> bool:
        if name not in self._read and name != "*":
            self.unused[name] = origin
            return False
        self.used += [origin, *(f"{origin}.{b}" for a, b in self._attributes if a == name)]
        return True

    def visit_Import(self, node: ast.Import) -> ast.AST | None:
        # A module of the user's may be imported for what that does, so it always counts.
        self.used += [alias.name for alias in node.names]
        node.names = [
            a for a in node.names if self._keeps(a.asname or a.name.partition(".")[0], a.name)
        ]
        return node if node.names else None

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        parent = self._package[: len(self._package) - node.level + 1] if node.level else []
        origin = ".".join([*parent, *filter(None, [node.module])])
        node.names = [
            a for a in node.names if self._keeps(a.asname or a.name, f"{origin}.{a.name}")
        ]
        if not node.names:
            return None
        self.used.append(origin)
        return node


def _spell(node: object) -> str:
    """`ast.dump` and `ast.unparse` spell one tree differently in each version of Python."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.AST):
        named = (name for name in node._fields if name != "ctx")
        fields = [f"{name}={_spell(part)}" for name in named if (part := getattr(node, name, None))]
        return f"{type(node).__name__}({','.join(fields)})"
    if isinstance(node, list):
        return f"[{','.join(map(_spell, node))}]"
    return str(node)


def behaviour_of(source: bytes, package: list[str]) -> Behaviour:
    """`package` is the dotted name, in parts, that relative imports start from."""
    _Strip().visit(tree := ast.parse(source))
    imports = _SortImports(tree, package)
    imports.visit(tree)
    code = hashlib.sha256(_spell(tree).encode()).hexdigest() if tree.body else ""
    return Behaviour(code, imports.used, imports.unused)
