import random

import pytest

from capnokit.emulator.guest import framebuf_standin
from capnokit.runtimes.unix import run_unix


def random_drawing(chance):
    lines = ["buffer = bytearray(61)", "f = FrameBuffer(memoryview(buffer)[1:], 20, 21, MONO_VLSB)"]
    for _ in range(600):
        x, y, colour = chance.randint(-12, 24), chance.randint(-12, 24), chance.randrange(2)
        call = chance.choice(["fill_rect", "rect", "blit", "blit"])
        width, height = chance.randint(call != "fill_rect", 25), chance.randint(1, 25)
        if call == "blit":
            data = chance.randbytes(width * ((height + 7) // 8))
            source = chance.choice(["({!r}, {}, {}, 0)", "FrameBuffer(bytearray({!r}), {}, {}, 0)"])
            palette = chance.choice([None, (b"\1\0", 2, 1, 0), (b"\1\1", 2, 1, 0)])
            arguments = source.format(data, width, height), x, y, chance.randint(-1, 1), palette
        else:
            arguments = x, y, width, height, colour
        lines += [f"f.{call}({', '.join(map(str, arguments))})", "print(list(buffer))"]
    return "\n".join(lines)


def test_it_draws_what_the_real_module_draws(micropython, tmp_path, capsys):
    drawing = random_drawing(random.Random(0))
    script = tmp_path / "draw.py"
    script.write_text("from framebuf import *\n" + drawing)
    real = run_unix(micropython, script, heap_bytes=8 << 20)
    exec(drawing, dict(vars(framebuf_standin)))
    assert real.stderr == ""
    assert capsys.readouterr().out.splitlines() == real.stdout.splitlines()


def test_it_refuses_a_short_buffer():
    with pytest.raises(ValueError):
        framebuf_standin.FrameBuffer(bytearray(15), 8, 9, framebuf_standin.MONO_VLSB)
