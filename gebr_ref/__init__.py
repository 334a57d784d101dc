"""The GEBR code in software: its parameters, a numpy model, shard files and the packet link."""

from .bits import from_word, to_word
from .code import Code
from .correction import Diagnosis, correct, diagnose, recover, repair
from .errors import GebrError, ParameterError, UnrecoverableError
from .layout import ColumnLayout
from .link.receiver import Receiver
from .link.sender import Sender
from .link.settings import PacketLink
from .memory import MemoryBus, MemoryRead
from .model import decode, encode, is_codeword, is_consistent, local_failures, syndromes, update
from .ring import null_solution
from .shards.files import decode_file, encode_file
from .shards.scrub import ScrubReport, scrub

__all__ = [
    "Code",
    "ColumnLayout",
    "Diagnosis",
    "GebrError",
    "MemoryBus",
    "MemoryRead",
    "PacketLink",
    "ParameterError",
    "Receiver",
    "ScrubReport",
    "Sender",
    "UnrecoverableError",
    "correct",
    "decode",
    "decode_file",
    "diagnose",
    "encode",
    "encode_file",
    "from_word",
    "is_codeword",
    "is_consistent",
    "local_failures",
    "null_solution",
    "recover",
    "repair",
    "scrub",
    "syndromes",
    "to_word",
    "update",
]
