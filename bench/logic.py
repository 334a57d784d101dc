"""A design's source with its names and comments taken out, so that a rename keeps its hash."""

import hashlib
import re
from collections.abc import Iterator, Mapping

from gebr_hdl.export.names import KEYWORDS

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/|\(\* X_INTERFACE_.*?\*\)", re.S)
_TOKEN = re.compile(r"""\(\* .*? \*\)|\d*'[bodh]\w+|"[^"]*"|\w+|\S""")
_NAME = re.compile(r"[A-Za-z_]\w*")
_MODULE = re.compile(r"((?:\(\*[^\n]*\*\)\s*)*)\bmodule (\w+)(.*?)\bendmodule\b", re.S)
_STATE = re.compile(r"\blocalparam (?:\[\d+:0\] )?(\w+) = ([^;]+);")
# The power-up values serve simulation, and the wire of unused bits serves linters.
_NO_LOGIC = re.compile(
    r"initial begin\s+(?:\w+ = [^;]+;\s+)+end\b|\(\* unused \*\) wire unused;[^;]+;"
)
_DECLARATION = re.compile(r"^ *(?:wire|reg) +(?:\[\d+:0\] )?\w+;", re.M)
_CONNECTION = re.compile(r"(?<=[(,])\s*\.(?=[A-Za-z_])")
_C_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|\w+|\S')


def digest(*depends_on: object) -> str:
    return hashlib.sha256(repr(depends_on).encode()).hexdigest()[:16]


class _VerilogModule:
    """Names are numbered in the order of their first use, whatever that of their declarations."""

    def __init__(self, attributes: str, text: str, others: "_VerilogFile") -> None:
        self.numbers: dict[str, str] = dict(_STATE.findall(text))
        self._states = len(self.numbers)
        head, _, body = _NO_LOGIC.sub("", _STATE.sub("", text)).partition(";")
        declarations = [*re.split(r"[(,)](?![^(]*\*\))", head), *_DECLARATION.findall(body)]
        statements = [
            list(self._statement(one, others)) for one in _DECLARATION.sub("", body).split(";")
        ]
        declared = sorted(list(self._numbered(one)) for one in declarations)
        self.hash = digest(attributes.split(), declared, statements)

    def _numbered(self, text: str) -> Iterator[str]:
        for token in _TOKEN.findall(text):
            if _NAME.fullmatch(token) and token not in KEYWORDS:
                token = self.numbers.setdefault(token, f"n{len(self.numbers) - self._states}")
            yield token

    def _statement(self, text: str, others: "_VerilogFile") -> Iterator[str]:
        """In an instance, the ports and the parameters have the numbers of its own module."""
        first, *connections = _CONNECTION.split(text)
        if not connections:
            yield from self._numbered(text)
            return
        name = _NAME.findall(first)[-1 if "#" in first else -2]
        yield from self._numbered(first[: first.rindex(name + " ")])
        inner = others.module(name)
        yield inner.hash if inner else name
        # What follows a connection's last bracket is punctuation, or the instance's label.
        pairs = (re.sub(r"\)\s*\w+\s*\($|[,)]\s*$", "", one).split("(", 1) for one in connections)
        ports = {inner.numbers[port] if inner else port: value for port, value in pairs}
        for port in sorted(ports):
            yield from (port, *self._numbered(ports[port]))


class _VerilogFile:
    def __init__(self, verilog: str) -> None:
        found = _MODULE.findall(_COMMENT.sub("", verilog))
        self.top = found[0][1]
        self._texts = {name: (attributes, text) for attributes, name, text in found}
        self._modules: dict[str, _VerilogModule] = {}

    def module(self, name: str) -> _VerilogModule | None:
        """None for a vendor's cell."""
        if name in self._texts and name not in self._modules:
            self._modules[name] = _VerilogModule(*self._texts[name], self)
        return self._modules.get(name)


def verilog_hash(verilog: str) -> str:
    """Of the first module and all that it uses, as gebr writes Verilog."""
    modules = _VerilogFile(verilog)
    return getattr(modules.module(modules.top), "hash", "")


def _rtlil_lines(text: str, names: Mapping[str, dict[str, str]], own: str) -> Iterator[list[str]]:
    cell = ""
    for words in map(str.split, text.splitlines()):
        if not words or (words[0] == "attribute" and re.match(r"\\(src|generator|enum)", words[1])):
            continue
        cell = words[1] if words[0] == "cell" else cell * (words[0] != "end")
        renamed = [names[own].get(word.strip('"').replace("\\\\", "\\"), word) for word in words]
        if cell and words[0] != "attribute":
            # The second word is the cell's type, or the name of one of its ports or parameters.
            is_ours = words[0] == "cell" and cell in names
            inner = {cell: str(list(names).index(cell))} if is_ours else names.get(cell, {})
            renamed[1] = inner.get(words[1], words[1])
        yield renamed


def rtlil_hash(rtlil: str) -> str:
    """Of what Amaranth writes. The top's ports keep their names, which the pins' file uses."""
    modules = dict(re.findall(r"^module (\S+)\n(.*?)^end$", rtlil, re.M | re.S))
    names = {}
    for at, (module, text) in enumerate(modules.items()):
        declared = re.findall(r"^ *(?:wire|memory|cell|process) (.*?)(\S+)$", text, re.M)
        own = [name for about, name in declared if at or not re.search("put|inout", about)]
        names[module] = {name: f"n{number}" for number, name in enumerate(own)}
    return digest([list(_rtlil_lines(text, names, name)) for name, text in modules.items()])


def c_hash(*sources: str) -> str:
    """Only the names of functions and macros that the sources do not define are kept."""
    tokens = _C_TOKEN.findall(_COMMENT.sub("", "\n".join(sources)))
    text = " ".join(tokens)
    macros = re.findall(r"# define (\w+)", text)
    types = r"void|int|char|unsigned|long|double|size_t|u?int\d+_t"
    declared = re.findall(rf"\b(?:{types}) (?:(?:\*|const|restrict) )*(?!(?:{types})\b)(\w+)", text)
    own = {*macros, *declared} - {"const", "restrict", "main", "__attribute__"}
    numbers: dict[str, int] = {}
    return digest([numbers.setdefault(t, len(numbers)) if t in own else t for t in tokens])
