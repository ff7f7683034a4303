"""How much room to keep for a job's result."""

from peakless.factory.factory import Factory

# Generous, for calendar style. A result that takes more is stored all the same.
_PER_RESULT, _PER_TASK, _PER_RUN, _PER_SLOT, _PER_LEVEL, _PER_EVENT = 4_096, 330, 80, 140, 20, 130


def result_bytes(factory: Factory, request_bytes: int) -> int:
    """Ids and metadata come back, so the request's own size counts too."""
    slots, machines = factory.grid.slots, factory.machines
    runs = sum(task.piece_count + task.pause * 3 for task in factory.tasks)
    events = runs * (any(each.changeovers for each in machines) + 2 * any(each.switching for each in machines))
    own = _PER_TASK * len(factory.tasks) + _PER_RUN * runs + _PER_EVENT * events
    return _PER_RESULT + request_bytes + own + slots * (_PER_SLOT + _PER_LEVEL * len(factory.stocks))
