"""A reader can follow the README and the tutorials, word for word, in an empty folder."""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

ROOT = Path(__file__).parents[2]
PAGES = ("README.md", "docs/first-study.md", "docs/first-evening.md")
BLOCK = re.compile(r"^```(sh|python|text)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PATIENCE_S = 600

pytestmark = pytest.mark.usefixtures("micropython")


class Reader:
    """Types each `sh` and `python` block, and looks for a `text` block in what the last printed."""

    def __init__(self, folder, cache):
        self.folder, self.printed, self.commands = folder, "", 0
        self.environment = {k: v for k, v in os.environ.items() if k != "CAPNO_PORT"}
        self.environment |= {"BROWSER": "true", "XDG_CACHE_HOME": str(cache)}

    def follow(self, text):
        with ExitStack() as other_terminals:
            for kind, block in BLOCK.findall(text):
                if kind == "text":
                    assert set(block.splitlines()) <= set(self.printed.splitlines()), self.printed
                elif kind == "python":
                    self.printed = self._run(["-c", block])
                else:
                    lines = (shlex.split(line, comments=True) for line in block.splitlines())
                    self.printed = "".join(self._type(words, other_terminals) for words in lines)
        self.environment.pop("CAPNO_PORT", None)

    def _type(self, words, other_terminals):
        self.commands += 1
        if words[0] == "export":
            self.environment.update([words[1].split("=")])
            return ""
        assert words[0] == "capno"
        arguments = ["-m", "capnokit", *words[1:]]
        if "--live" in words:
            return other_terminals.enter_context(self._running(arguments, "Ctrl-C"))
        if words[1] not in ("monitor", "review"):
            return self._run(arguments)
        with self._running(arguments, "http://127.0.0.1") as line:
            with build_opener(ProxyHandler({})).open(re.search(r"http\S+", line)[0]) as page:
                assert f"capnokit {words[1]}" in page.read().decode()
            return line

    def _start(self, arguments):
        return subprocess.Popen(
            [sys.executable, *arguments],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            # A test run in the background would hand down an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def _run(self, arguments):
        process = self._start(arguments)
        try:
            printed = process.communicate(timeout=PATIENCE_S)[0]
        finally:
            process.kill()
        assert process.returncode == 0, (arguments, printed)
        return printed

    @contextmanager
    def _running(self, arguments, ready):
        process, printed = self._start(arguments), ""
        try:
            while ready not in (line := process.stdout.readline()):
                assert line, (arguments, printed)
                printed += line
            yield line
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=PATIENCE_S)[0]
        finally:
            process.kill()


@pytest.fixture
def reader(tmp_path):
    (tmp_path / "empty").mkdir()
    return Reader(tmp_path / "empty", tmp_path / "cache")


def test_the_readme_and_the_tutorials_in_order(reader):
    for page in PAGES:
        before = reader.commands
        reader.follow((ROOT / page).read_text(encoding="utf-8"))
        assert reader.commands > before
    assert "first breaths" in next(reader.folder.glob("ME_*.html")).read_text(encoding="utf-8")


def test_the_demos_advice(reader):
    reader.follow("```sh\ncapno demo\n```")
    (advice,) = re.findall(r"Next: `(capno .*)`", reader.printed)
    reader.follow(f"```sh\n{advice}\n```")


@pytest.mark.parametrize(
    "page",
    [
        "```sh\ncapno analyze missing.csv\n```",
        "```sh\ncapno monitor --port emulator\n```",
        "```python\nprint(1)\n```\n```text\n2\n```",
    ],
    ids=["a failing command", "a page that is not served", "other output"],
)
def test_a_wrong_page_is_noticed(reader, page):
    with pytest.raises(AssertionError):
        reader.follow(page)
