"""Files in memory, for the tests to send."""

import bz2
import gzip
import io
import lzma
import struct
import subprocess
import tarfile
import zipfile

import numpy as np


def written(write, *arguments, **options):
    """What a function writes to the file that is its first argument."""
    out = io.BytesIO()
    write(out, *arguments, **options)
    return out.getvalue()


def npy(array, **options):
    return written(np.lib.format.write_array, array, **options)


def vecs(array, dtype):
    return b"".join(struct.pack("<i", len(row)) + row.astype(dtype).tobytes() for row in array)


def idx(array, code, dtype):
    return struct.pack(f">HBB{array.ndim}I", 0, code, array.ndim, *array.shape) + \
        array.astype(dtype).tobytes()


def tar(files, format=tarfile.PAX_FORMAT):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=format) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return out.getvalue()


def matrix_of(points, prefix=""):
    return np.float32([points[f"{prefix}{row}"][0] for row in range(len(points))])


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return out.getvalue()


def zstd(data):
    return subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout


COMPRESSORS = {"gzip": gzip.compress, "xz": lzma.compress, "bzip2": bz2.compress, "zstd": zstd}
