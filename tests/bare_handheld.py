"""The firmware's link, storage and monitor with no hardware around them, for quick tests."""

import os
import select
import threading
import tty
from collections import deque
from contextlib import contextmanager
from types import SimpleNamespace

from capnofw.clinical.monitor import Monitor
from capnofw.link.server import Link
from capnofw.state.case import Case
from capnofw.state.device import Device
from capnofw.storage.recorder import Recorder
from capnofw.storage.settings import Settings


class BareHandheld(Device):
    """The device's state with its `case` and `link`. It stands for the console too."""

    def __init__(self, folder):
        sensor = SimpleNamespace(state="ok", rate_hz=100, set_pressure=lambda mmhg: None)
        super().__init__("bare", Settings(f"{folder}/"), sensor, Recorder(100, f"{folder}/"))
        self.zeroings = 0
        self.case = Case(self, Monitor(self.rate_hz, self.settings.values, None, None))
        self.start_recording = self.case.start_recording
        self.stop_recording = self.case.stop_recording
        self.link = Link(self, self.case)
        self.host_reads = True
        self._incoming = deque()
        self._outgoing = b""
        self.lock = threading.RLock()
        self.cable = lambda data: data

    def zero(self, force=False):
        self.zeroings += 1
        self.forced = force

    def enter_repl(self):
        self.recorder.stop()

    def read(self):
        return self._incoming.popleft() if self._incoming else -1

    def write(self, data):
        if not self.host_reads:
            return -1
        self._outgoing += data
        return len(data)

    def feed(self, samples):
        with self.lock:
            for sample in samples:
                self.link.sample(sample)
                self.recorder.sample(sample)
                self.recorder.poll()
                self.ticks += not self.link.count % 25

    def exchange(self, data):
        """Hand the link some bytes, and return all that it has to say."""
        with self.lock:
            self._incoming += data
            while self.link.poll():
                pass
            said, self._outgoing = self._outgoing, b""
            return said

    @contextmanager
    def plugged_in(self, port):
        """Serve a pseudo-terminal at the path `port`. `cable` may tamper with what passes."""
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        port.symlink_to(os.ttyname(theirs))
        unplugged = threading.Event()

        def serve():
            while not unplugged.is_set():
                if select.select([ours], [], [], 0.02)[0]:
                    os.write(ours, self.cable(self.exchange(self.cable(os.read(ours, 4096)))))

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield str(port)
        finally:
            unplugged.set()
            thread.join()
            port.unlink()
            os.close(ours)
            os.close(theirs)
