"""Run on MicroPython: the recorder and the settings on real littlefs, with an RP2's geometry."""

import io
import json
import os
from array import array
from binascii import hexlify

import vfs
from flash import BLOCK_BYTES, PAGE_BYTES, Flash, PowerLost

from capnofw.clinical.monitor import ALARM, BREATH, SCREENING, Monitor
from capnofw.dsp.records import Breath
from capnofw.models import loader
from capnofw.state.clock import add_date
from capnofw.storage import catalog
from capnofw.storage.recorder import Recorder
from capnofw.storage.settings import Settings

ROOT = "/flash/"


def formatted(blocks):
    flash = Flash(io.BytesIO(b"\xff" * BLOCK_BYTES * blocks), blocks)
    vfs.VfsLfs2.mkfs(flash.connect(), progsize=PAGE_BYTES)
    vfs.mount(vfs.VfsLfs2(flash.connect(), progsize=PAGE_BYTES), ROOT[:-1])
    return flash


def power_on(flash):
    vfs.umount(ROOT[:-1])
    vfs.mount(vfs.VfsLfs2(flash.connect(), progsize=PAGE_BYTES), ROOT[:-1])


def powered(flash):
    """Closing a file after the cut raises an OSError, which the code under test may swallow."""
    if flash.connection is None:
        raise PowerLost


def path_of(number):
    return f"{ROOT}rec/{number:04d}.cap"


def stored_numbers():
    return sorted(dict(catalog.recordings(ROOT)))


def content(number):
    with open(path_of(number), "rb") as file:
        return file.read()


def cut_power(trials, seed, sync):
    """Cut one long-lived disk again and again, and print what each cut has left."""
    import random

    random.seed(seed)
    flash = formatted(32)
    highest = 0
    for trial in range(trials):
        before = {number: content(number) for number in stored_numbers()}
        settings, recorder = Settings(ROOT), Recorder(20, ROOT)
        allowed, subjects = [settings.values.copy()], [recorder.subject]
        fed, doing, number = 0, "start", recorder.number + 1
        flash.cut_at = flash.operations + random.randint(1, 48)
        try:
            while len(before) > 8:
                doing, gone = "delete", random.choice([min(before), max(before)])
                del before[gone]
                os.remove(path_of(gone))
            if before and trial % 4 == 0:
                doing = "date"
                add_date(path_of(max(before)), 1_800_000_000)
                powered(flash)
            doing = "start"
            started = recorder.start({"alarms": ["no_breath"], "settings": settings.values})
            powered(flash)
            assert started
            while True:
                doing = "record"
                recorder.sample((fed * fed + trial) % 1000 * 5)
                fed += 1
                if sync:
                    recorder.poll()
                if fed % 64 == 0 and random.randint(0, 7) == 0:
                    doing = "settings"
                    change = {"pressure_mmhg": random.randint(400, 850)}
                    allowed.append(dict(allowed[0], **change))
                    settings.change(change)
                    del allowed[0]
                    doing = "note"
                    recorder.note(change)
                elif fed % 64 == 0 and random.randint(0, 7) == 0:
                    doing = "subject"
                    subjects.append(f"P{trial}-{fed}")
                    recorder.set_subject(subjects[1])
                    powered(flash)
                    del subjects[0]
                    recorder.note({"mark": 1, "text": "a mark"}, True)
        except PowerLost:
            power_on(flash)
        after, numbers = Settings(ROOT), stored_numbers()
        remembered, subject = catalog.recall(ROOT)
        outcome = {
            "doing": doing,
            "fed": fed,
            "file": hexlify(content(number) if number in numbers else b""),
            "earlier_kept": all(n in numbers and kept(content(n), before[n]) for n in before),
            "settings_kept": after.values in allowed and not after.problem,
            "number_new": number > highest and remembered >= max(highest, 0, *numbers),
            "subject_kept": subject in subjects,
        }
        highest = max(highest, 0, *numbers)
        print(json.dumps(outcome))


def kept(now, before):
    """Unchanged, or with a whole note of its date behind it."""
    return now.startswith(before) and len(now) - len(before) in (0, 35)


def fill(blocks, path):
    """Monitor and record a 20 Hz wave, over and over, until the disk is full."""
    with open(path, "rb") as file:
        wave = array("h", file.read())
    flash = formatted(blocks)
    erases = [0]

    def count(pages):
        erases[0] += not pages

    flash.busy = count
    settings, recorder = Settings(ROOT), Recorder(20, ROOT)
    monitor = Monitor(20, settings.values, None, loader.load("obstruction", Breath.FIELDS))
    recorder.start({"alarms": [], "settings": settings.values})
    fed = 0
    while recorder.active:
        sample = wave[fed % len(wave)]
        fed += 1
        events = monitor.step(sample)
        recorder.sample(sample)
        if events & BREATH:
            recorder.breath(monitor.breath)
        if events & SCREENING:
            recorder.note(monitor.screening.verdict.facts())
        if events & ALARM:
            recorder.alarms(monitor.alarms.active)
        recorder.poll()
    power_on(flash)
    outcome = {"fed": fed, "full": recorder.full, "erases": erases[0], "file": hexlify(content(1))}
    Settings(ROOT).change({"unit": "kPa"})
    outcome["settings_saved"] = Settings(ROOT).values["unit"] == "kPa"
    outcome["starts_again"] = Recorder(20, ROOT).start({})
    print(json.dumps(outcome))
