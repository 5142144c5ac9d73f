"""Turn scripted faults and keys into calls on an emulator."""

from collections.abc import Callable, Iterable
from functools import partial

from capnokit.emulator.script import Entry, fault_amount
from capnokit.emulator.stepped import Emulator

Action = tuple[float, Callable[[], None]]


def plan(emulator: Emulator, faults: Iterable[Entry], keys: Iterable[Entry]) -> list[Action]:
    """Inject the faults that have no time, and return all else with its time, in order."""
    actions: list[Action] = []
    for fault in faults:
        fault_amount(fault.name, fault.amount, emulator.sensor)
        if fault.start_s is None:
            emulator.inject(fault.name, fault.amount)
        else:
            actions.append((fault.start_s, partial(emulator.inject, fault.name, fault.amount)))
        if fault.end_s is not None:
            actions.append((fault.end_s, partial(emulator.clear, fault.name)))
    for key in keys:
        actions.append((key.start_s or 0, partial(emulator.hold, key.name)))
        actions.append((key.end_s or 0, partial(emulator.release, key.name)))
    return sorted(actions, key=lambda action: action[0])
