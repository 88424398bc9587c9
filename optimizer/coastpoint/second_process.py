"""A second process that compiles into the cache too, so that the first command waits less.

Whichever process comes to a kernel first claims it, by making a folder of its name. The second
process prints each name when it has finished. If it fails, the first compiles what is missing.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


class SecondProcess:
    """Does nothing outside `allowed`: a library should start no process unasked."""

    def __init__(self) -> None:
        self._module: str | None = None
        self._clean_up = ExitStack()
        self._claims: Path | None = None
        self._finished_names: Iterator[str] = iter(())
        self._settled: set[str] = set()

    @contextmanager
    def allowed(self, module: str) -> Iterator[None]:
        """`module` is a program that calls `compile_unclaimed`. It ends with the block."""
        self._module = module
        with self._clean_up:
            try:
                yield
            finally:
                self._module = self._claims = None

    def start(self) -> None:
        module, self._module = self._module, None
        if module is None:
            return
        import loky

        if loky.cpu_count() < 2:
            return
        with suppress(OSError):
            claims = self._clean_up.enter_context(tempfile.TemporaryDirectory())
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, claims],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
                start_new_session=True,  # Ctrl-C is for the first process, which ends this one.
            )
            self._clean_up.enter_context(process)
            self._clean_up.callback(process.kill)
            self._claims, self._finished_names = Path(claims), map(str.strip, process.stdout or ())

    def wait_for(self, name: str) -> None:
        """Claim a kernel, or else wait until the second process has finished it or has ended."""
        if self._claims and name not in self._settled and not _claim(self._claims, name):
            for finished in self._finished_names:
                self._settled.add(finished)
                if finished == name:
                    break
        self._settled.add(name)


SECOND_PROCESS = SecondProcess()


def compile_unclaimed(compilers: Mapping[str, Callable[[], object]]) -> None:
    """The second process's work. If the first process is gone, printing ends it."""
    for name, compile_kernel in compilers.items():
        if _claim(Path(sys.argv[1]), name):
            compile_kernel()
            print(name, flush=True)


def _claim(claims: Path, name: str) -> bool:
    """False only if the other process has the kernel."""
    try:
        (claims / name).mkdir()
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True
