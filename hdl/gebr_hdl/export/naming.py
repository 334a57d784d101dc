"""Which nets and expressions of a module get a wire, and what each is called."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from .behaviour import Behaviour
from .expressions import Node, walk
from .names import KEYWORDS
from .nets import Net
from .pruning import order_of, roots
from .scopes import Cell, Scope
from .tables import CaseTable

# An expression of up to this many operators is written again wherever it is used.
_SHORT = 6
# What a module may call a shared expression that has no name in the source.
TERM = "term"


class Naming:
    """``folded`` nets are written as their formulas, and each of ``aliases`` by another's name.

    ``terms`` are the expressions that need a wire of their own, and ``wires`` has those that are
    the formula of a net as well.
    """

    def __init__(
        self,
        scope: Scope,
        one: Behaviour,
        ports: Mapping[Scope, Mapping[Net, str]],
        reserved: Iterable[str],
    ) -> None:
        self._scope, self._taken = scope, {*KEYWORDS, *reserved, "unused"}
        self._names: dict[object, str] = {}
        own, purposes = ports[scope], roots(one)
        nodes = list(walk((node for _, node in purposes), set()))
        uses = Counter(arg for node in nodes for arg in node.args)
        uses.update(node for _, node in purposes)
        self.net_uses = Counter(
            n for child in scope.children for n, way in ports[child].items() if way == "input"
        )
        sliced = {node.detail[0] for node in nodes if node.op == "net" and not node.whole_net}
        for node in nodes:
            if node.op == "net":
                self.net_uses[node.detail[0]] += uses[node]

        # A wire that only feeds a port of something inside has no name of its own in the source.
        self.folded = {
            net: formula
            for net, formula in one.formulas.items()
            if net not in own and net not in sliced
            if not net.name
            or (net.owner not in (None, scope) and (self.net_uses[net] == 1 or not formula.args))
        }
        self.aliases: dict[Net, Net] = {}
        for net, formula in one.formulas.items():
            source = formula.whole_net
            comes_up = source and source not in own and source.home is not scope and source.owner
            if source and comes_up and net not in self.folded and source not in self.aliases:
                self.aliases[source] = net
        for net in own:
            self.name_of(net)
        inside: list[Scope | Cell] = [*scope.children, *one.memories, *one.instances]
        for inner in inside:
            self._names[inner] = self._fresh(inner.name)
        for net in sorted(one.formulas.keys() - self.folded.keys(), key=order_of):
            self.name_of(net)

        self.wires: dict[Node, str] = {}
        self.terms: list[Node] = []
        self.tables: dict[CaseTable, str] = {}
        self.table_argument = self._fresh("entry")
        self._sizes: dict[Node, int] = {}
        self._uses, self._cut = uses, {node.args[0] for node in nodes if node.op == "bits"}
        for net, formula in one.formulas.items():
            if (
                formula.args
                and net not in self.folded
                and formula.op not in ("~", "bits", "repeat")
            ):
                self.wires.setdefault(formula, self.name_of(net))
        for purpose, node in purposes:
            self._size(node, purpose)

    def _size(self, node: Node, purpose: str) -> int:
        """In operators, as it is written where it is used."""
        if node not in self._sizes:
            size = bool(node.args) + sum(self._size(arg, purpose) for arg in node.args)
            if node.op == "table" and (table := CaseTable.of(node)) not in self.tables:
                self.tables[table] = self._fresh(table.arithmetic_name() or f"{purpose}_table")
            is_shared = self._uses[node] > 1 and size > _SHORT
            if node not in self.wires and (is_shared or node in self._cut):
                self.wires[node] = self._fresh(f"{purpose or 'shared'}_{TERM}")
                self.terms.append(node)
            self._sizes[node] = 0 if node in self.wires else size
        return self._sizes[node]

    def _fresh(self, wish: str) -> str:
        stem = re.sub(r"\W", "", wish)
        name, count = f"{stem}_" if stem in KEYWORDS else stem, 1
        while name in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name)
        return name

    def _wish(self, net: Net) -> str:
        owner, scope = net.owner, self._scope
        if isinstance(owner, Cell):
            return f"{owner.name}_{net.name}"
        below = owner.lineage[len(scope.lineage) :] if owner and scope in owner.lineage else []
        return "_".join([*(inner.name for inner in below), net.name or "is_in_state"])

    def name_of(self, thing: Net | Cell | Scope) -> str:
        if isinstance(thing, Net):
            thing = self.aliases.get(thing, thing)
            if thing not in self._names:
                self._names[thing] = self._fresh(self._wish(thing))
        return self._names[thing]

    def table_name(self, node: Node) -> str:
        return self.tables[CaseTable.of(node)]

    def state_name(self, net: Net, value: int) -> str:
        key = (net.states[value], value, net.width)
        if key not in self._names:
            self._names[key] = self._fresh(net.states[value])
        return self._names[key]

    @property
    def states(self) -> list[tuple[str, int, int]]:
        """Those that have been asked for: each one's name, value and width."""
        return sorted(
            ((name, key[1], key[2]) for key, name in self._names.items() if isinstance(key, tuple)),
            key=lambda state: ("_" in state[0], state[2], state[1]),
        )
