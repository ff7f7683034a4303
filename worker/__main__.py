"""Runs one worker on PEAKLESS_REDIS_URL until it is told to stop."""

import logging
import signal

from peakless.logs import log_as_json
from peakless.settings import load_settings
from peakless.solving.warm_up import warm_up
from worker.loop import work

if __name__ == "__main__":
    log_as_json()
    # Until the first job there is nothing to hand back.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    logging.getLogger("worker").info("Loading the solver. The first start on a machine compiles it.")
    warm_up()
    work(load_settings())
