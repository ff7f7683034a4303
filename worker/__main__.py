"""Runs one worker on PEAKLESS_REDIS_URL until it is told to stop."""

import signal

from peakless.logs import log_as_json
from peakless.settings import load_settings
from worker.kernels import Kernels
from worker.loop import work

if __name__ == "__main__":
    log_as_json()
    # Until the first job there is nothing to hand back.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    work(load_settings(), Kernels())
