"""A stand-in for CuPy. It runs the CUDA entry points on the CPU with the launch's own grid, block and arguments,
one thread at a time in shuffled order, and is as strict as CuPy about what is on the device."""

import ctypes
import functools
import re
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np

C_TYPES = {"u8": np.uint8, "i16": np.int16, "int": np.int32, "u32": np.uint32, "i64": np.int64}


@functools.cache
def _compile(code, options):
    with tempfile.TemporaryDirectory() as folder:
        library, shim = Path(folder) / "kernels.so", Path(__file__).with_name("cuda_on_cpu.h")
        flags = [option[1:] for option in options]
        command = ["g++", "-x", "c++", *flags, "-O1", "-shared", "-fPIC", "-include", shim, "-o", library, "-"]
        subprocess.run(command, input=code.encode(), check=True)
        return ctypes.CDLL(str(library))


class DeviceArray:
    def __init__(self, double, memory):
        self._double, self.memory, self.shape, self.dtype = double, memory, memory.shape, memory.dtype

    @property
    def data(self):
        assert self.memory.flags.c_contiguous
        self._double.lent += 1
        return SimpleNamespace(ptr=self.memory.ctypes.data)

    def __getitem__(self, index):
        return DeviceArray(self._double, self.memory[index])

    def view(self, dtype):
        return DeviceArray(self._double, self.memory.view(dtype))

    def reshape(self, shape):
        return DeviceArray(self._double, self.memory.reshape(shape))

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def set(self, values):
        assert (values.shape, values.dtype) == (self.shape, self.dtype)
        assert self.memory.flags.c_contiguous
        self._double.uploads += 1
        self.memory[...] = values

    def get(self):
        self._double.synchronisations += 1
        return self.memory.copy()


class CupyDouble:
    def __init__(self, seed=0):
        self._rng = np.random.default_rng(seed)
        self.allocations = self.uploads = self.synchronisations = self.lent = 0
        self.launched, self.threads, self.runs = set(), [], True

    def is_available(self):
        return True

    def zeros(self, shape, dtype):
        self.allocations += 1
        return DeviceArray(self, np.zeros(shape, dtype))

    def RawModule(self, *, code, options):
        double = self

        class Module:
            def get_function(self, name):
                parameters = re.search(rf"^KERNEL\({name}, (.*?)\) \{{", code, re.S | re.M)[1].split(",")
                return functools.partial(double._launch, _compile(code, options), name, ["int items", *parameters])

        return Module()

    def _launch(self, library, name, parameters, grid, block, arguments):
        (blocks,), (threads,), values = grid, block, []
        assert blocks > 0 and 0 < threads <= 1024
        for parameter, argument in zip(parameters, arguments, strict=True):
            dtype = C_TYPES[parameter.replace("const", "").replace("*", " ").split()[0]]
            if "*" in parameter:
                assert isinstance(argument, DeviceArray) and argument.dtype == dtype, f"{name}: {parameter}"
                assert argument.memory.flags.c_contiguous
                values.append(ctypes.c_void_p(argument.memory.ctypes.data))
            else:
                assert type(argument) is dtype, f"{name}: {parameter} is given {type(argument)}"
                values.append(ctypes.c_int(int(argument)))
        self.launched.add(name)
        self.threads.append((name, int(arguments[0])))
        if not self.runs:
            return
        kernel = getattr(library, name)
        for index in self._rng.permutation(blocks * threads).tolist():
            library.enter_thread(index % threads, index // threads, threads, blocks)
            kernel(*values)
