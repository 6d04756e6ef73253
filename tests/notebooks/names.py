"""Which names the cells of a notebook share, read from their source."""

import ast
import symtable
from collections import defaultdict


class _AsGenerators(ast.NodeTransformer):
    """From Python 3.12 on, only a generator among the comprehensions has a scope of its own."""

    def visit_ListComp(self, node):
        return self.generic_visit(ast.GeneratorExp(node.elt, node.generators))

    visit_SetComp = visit_ListComp

    def visit_DictComp(self, node):
        pair = ast.Tuple([node.key, node.value], ast.Load())
        return self.generic_visit(ast.GeneratorExp(pair, node.generators))


def _scopes(table):
    for child in table.get_children():
        yield child
        yield from _scopes(child)


def _reads(node):
    """Return the global names that a statement or an expression reads, at any depth."""
    top = symtable.symtable(ast.unparse(node), "cell", "exec")
    inner = (s for scope in _scopes(top) for s in scope.get_symbols() if s.is_global())
    names = {s.get_name() for s in [*top.get_symbols(), *inner] if s.is_referenced()}
    return names | ({node.target.id} if _updates_a_name(node) else set())


def _updates_a_name(node):
    return isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name)


def _binds(node):
    symbols = symtable.symtable(ast.unparse(node), "cell", "exec").get_symbols()
    return {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}


def _in_order(nodes):
    """Take loops and other blocks apart, so that what they bind comes before what reads it."""
    for node in nodes:
        if isinstance(node, ast.For):
            yield ast.Assign([node.target], node.iter, lineno=0)
        elif isinstance(node, ast.With):
            for item in node.items:
                yield ast.Assign([item.optional_vars or ast.Name("_")], item.context_expr, lineno=0)
        elif isinstance(node, ast.If):
            yield ast.Expr(node.test)
        else:
            yield node
            continue
        yield from _in_order(node.body + getattr(node, "orelse", []))


def rebound(sources):
    """Return the names that are bound in several cells, though some cell relies on an earlier one.

    A function looks its global names up whenever it is called, so those count too.
    """
    cells, shared = defaultdict(set), set()
    for index, source in enumerate(sources):
        own = set()
        tree = _AsGenerators().visit(ast.parse(source.replace("%matplotlib", "#")))
        for node in _in_order(tree.body):
            shared |= _reads(node) - (set() if isinstance(node, ast.FunctionDef) else own)
            own |= _binds(node)
        for name in own:
            cells[name].add(index)
    return {name: sorted(cells[name]) for name in sorted(shared) if len(cells[name]) > 1}
