"""Reads and writes a data directory through LMDB itself, as another program would."""

import contextlib
import ctypes
import struct

lmdb = ctypes.CDLL("liblmdb.so.0")
xxhash = ctypes.CDLL("libxxhash.so.0")
xxhash.XXH3_64bits.restype = ctypes.c_uint64
MDB_CREATE, MDB_NEXT = 0x40000, 8


class Value(ctypes.Structure):
    _fields_ = [("size", ctypes.c_size_t), ("data", ctypes.c_char_p)]

    def read(self):
        return ctypes.string_at(ctypes.c_void_p.from_buffer(self, Value.data.offset), self.size)


def checksummed(data):
    return data + struct.pack("<I", xxhash.XXH3_64bits(data, ctypes.c_size_t(len(data))) % 2**32)


def call(name, *arguments):
    result = getattr(lmdb, name)(*arguments)
    assert result == 0, f"{name} gave {result}"


def pointer(data):
    return ctypes.byref(Value(len(data), data))


class Transaction:
    def __init__(self, handle):
        self.handle = handle

    def database(self, name):
        number = ctypes.c_uint()
        call("mdb_dbi_open", self.handle, name.encode(), MDB_CREATE, ctypes.byref(number))
        return number

    def put(self, name, key, value):
        call("mdb_put", self.handle, self.database(name), pointer(key), pointer(value), 0)

    def delete(self, name, key):
        call("mdb_del", self.handle, self.database(name), pointer(key), None)

    def items(self, name):
        cursor, key, value, found = ctypes.c_void_p(), Value(), Value(), {}
        call("mdb_cursor_open", self.handle, self.database(name), ctypes.byref(cursor))
        while lmdb.mdb_cursor_get(cursor, ctypes.byref(key), ctypes.byref(value), MDB_NEXT) == 0:
            found[key.read()] = value.read()
        lmdb.mdb_cursor_close(cursor)
        return found


@contextlib.contextmanager
def transaction(directory):
    """A write transaction, committed in the end. No server may be using the directory."""
    env, handle = ctypes.c_void_p(), ctypes.c_void_p()
    call("mdb_env_create", ctypes.byref(env))
    try:
        call("mdb_env_set_maxdbs", env, 32)
        call("mdb_env_set_mapsize", env, ctypes.c_size_t(1 << 28))
        call("mdb_env_open", env, str(directory).encode(), 0, 0o600)
        call("mdb_txn_begin", env, None, 0, ctypes.byref(handle))
        yield Transaction(handle)
        call("mdb_txn_commit", handle)
    finally:
        lmdb.mdb_env_close(env)
