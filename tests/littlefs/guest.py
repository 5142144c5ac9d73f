"""Run on MicroPython: the recorder and the settings on real littlefs, with an RP2's geometry."""

import io
import json
import os
from array import array
from binascii import crc32, hexlify

import vfs
from flash import BLOCK_BYTES, PAGE_BYTES, Flash, PowerLost

from capnofw.clinical.monitor import ALARM, BREATH, Monitor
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


def content(number):
    with open(catalog.path_of(ROOT, number), "rb") as file:
        return file.read()


def cut_power(trials, seed, sync):
    """Cut one long-lived disk again and again, and print what each cut has left."""
    import random

    random.seed(seed)
    flash = formatted(32)
    for trial in range(trials):
        before = {number: crc32(content(number)) for number in catalog.numbers(ROOT)}
        settings, recorder = Settings(ROOT), Recorder(20, ROOT)
        allowed = [settings.values.copy()]
        fed, doing = 0, "start"
        flash.cut_at = flash.operations + random.randint(1, 48)
        try:
            while len(before) > 8:
                doing, oldest = "delete", min(before)
                del before[oldest]
                os.remove(catalog.path_of(ROOT, oldest))
            doing = "start"
            assert recorder.start({"alarms": ["no_breath"], "settings": settings.values})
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
        except PowerLost:
            power_on(flash)
        after, numbers = Settings(ROOT), catalog.numbers(ROOT)
        outcome = {
            "doing": doing,
            "fed": fed,
            "file": hexlify(content(recorder.number) if recorder.number in numbers else b""),
            "earlier_kept": all(n in numbers and crc32(content(n)) == before[n] for n in before),
            "settings_kept": after.values in allowed and not after.problem,
        }
        print(json.dumps(outcome))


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
    monitor = Monitor(20, settings.values, None, None)
    recorder.start({"alarms": [], "settings": settings.values})
    fed = 0
    while recorder.active:
        sample = wave[fed % len(wave)]
        fed += 1
        events = monitor.step(sample)
        recorder.sample(sample)
        if events & BREATH:
            recorder.breath(monitor.breath)
        if events & ALARM:
            recorder.alarms(monitor.alarms.active)
        recorder.poll()
    power_on(flash)
    outcome = {"fed": fed, "full": recorder.full, "erases": erases[0], "file": hexlify(content(1))}
    Settings(ROOT).change({"unit": "kPa"})
    outcome["settings_saved"] = Settings(ROOT).values["unit"] == "kPa"
    outcome["starts_again"] = Recorder(20, ROOT).start({})
    print(json.dumps(outcome))
