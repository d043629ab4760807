"""A pytest plugin that gives each of nbval's kernels socket files of its own, in place of ports.

Jupyter picks free ports, lets go of them, and only then starts the kernel. Two workers that start
together can pick the same one, and a client that meets the wrong kind of socket waits for ever.
"""

import tempfile

import nbval.kernel
import zmq
from jupyter_client import KernelManager


class OnSocketFiles(KernelManager):
    def __init__(self, **options):
        folder = tempfile.TemporaryDirectory()
        super().__init__(transport="ipc", ip=f"{folder.name}/kernel", **options)
        self._folder = folder  # which goes when the manager does


def pytest_configure():
    if zmq.has("ipc"):
        nbval.kernel.KernelManager = OnSocketFiles
