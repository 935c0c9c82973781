"""From a Protobuf schema, compiled or as text, to its descriptor."""

import base64
import binascii
import importlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool

from ringwatch.events.review import quoted
from ringwatch.stream.intake.registry.schema import BadSchemaError, CompilerError, Schema

_File = descriptor_pb2.FileDescriptorProto
_ROOT = "ringwatch-root.proto"
_BUILT_IN = re.compile(r"(google/(protobuf|type|api|rpc)|confluent(/types?)?)/[a-z_]+\.proto")
_IMPORT = re.compile(r"""\bimport\s+(?:public\s+|weak\s+)?["']([^"']+)["']""")
_COMPILE_SECONDS = 60
_MAP_ENTRY = re.compile(r"\boption\s+map_entry\s*=\s*(true|false)\s*;")
_MARK = 2**29 - 1
"""The highest field number. Reserving it marks a map's entry type while it is compiled."""


def file_descriptor(schema: Schema) -> Any:
    """The descriptor of a schema's file, with its imports resolved. Text is compiled first."""
    files: dict[str, Any] = {}
    for name, text in (schema.references | {_ROOT: schema.text}).items():
        if _add_built_in(name, files):
            continue
        try:
            file = _File.FromString(base64.b64decode(text, validate=True))
        except (binascii.Error, ValueError):
            for needed in _IMPORT.findall(text):
                _add_built_in(needed, files)
            file = _compiled(text, files)
        file.name = name
        for needed in file.dependency:
            if not _add_built_in(needed, files):
                raise BadSchemaError(f"it imports {quoted(needed)}, and has no reference to that")
        files[name] = file
    pool = descriptor_pool.DescriptorPool()
    for file in files.values():
        pool.Add(file)
    return pool.FindFileByName(_ROOT)


def _add_built_in(name: str, files: dict[str, Any]) -> bool:
    """A registry takes Google's files and Confluent's for granted."""
    if name in files:
        return True
    if not _BUILT_IN.fullmatch(name):
        return False
    module = name.removesuffix(".proto").replace("/", ".") + "_pb2"
    package = "confluent_kafka.schema_registry." * name.startswith("confluent")
    try:
        file = _File.FromString(importlib.import_module(package + module).DESCRIPTOR.serialized_pb)
    except ImportError:
        return False
    for needed in file.dependency:
        _add_built_in(needed, files)
    files[name] = file
    return True


def _compiled(text: str, imports: dict[str, Any]) -> Any:
    """Confluent's Java client spells out a map's entry type, with an option that protoc refuses."""
    text = _MAP_ENTRY.sub(lambda it: f"reserved {_MARK};" * (it[1] == "true"), text)
    try:
        file = _run_compiler(text, imports)
    except CompilerError as error:
        _run_compiler('syntax = "proto3";', {})  # if this passes, the schema is to blame
        raise BadSchemaError(f"it does not compile: {error}") from None
    _restore_map_entries(file.message_type)
    return file


def _restore_map_entries(messages: Any) -> None:
    for message in messages:
        _restore_map_entries(message.nested_type)
        is_pair = [(it.name, it.number) for it in message.field] == [("key", 1), ("value", 2)]
        if is_pair and [it.start for it in message.reserved_range] == [_MARK]:
            message.ClearField("reserved_range")
            message.options.map_entry = True


def _run_compiler(text: str, imports: dict[str, Any]) -> Any:
    try:
        return _protoc(text, imports)
    except subprocess.TimeoutExpired:
        raise CompilerError(f"the compiler ran for over {_COMPILE_SECONDS} s") from None
    except OSError as error:
        raise CompilerError(f"{error}: give it a writable /tmp, or set TMPDIR") from None


def _protoc(text: str, imports: dict[str, Any]) -> Any:
    """In a process of its own, since the compiler writes to standard error and may abort."""
    with tempfile.TemporaryDirectory() as folder:
        known = descriptor_pb2.FileDescriptorSet(file=imports.values())
        Path(folder, "imports").write_bytes(known.SerializeToString())
        Path(folder, _ROOT).write_text(text, "utf-8")
        flags = "-I.", "--descriptor_set_in=imports", "--descriptor_set_out=out"
        done = subprocess.run(
            [sys.executable, "-m", "grpc_tools.protoc", *flags, _ROOT],
            cwd=folder,
            capture_output=True,
            timeout=_COMPILE_SECONDS,
        )
        if done.returncode:
            complaints = done.stderr.decode(errors="replace").replace(f"{_ROOT}:", "line ")
            if "line " not in complaints:
                raise CompilerError(f"the compiler failed: {complaints[-200:]!r}")
            raise BadSchemaError(f"it does not compile: {complaints[:150].strip()!r}")
        return descriptor_pb2.FileDescriptorSet.FromString(Path(folder, "out").read_bytes()).file[0]
