import os
import subprocess
import sys
from pathlib import Path

import pytest

from spps_sym import InputError
from spps_sym.support.files import write_atomically


@pytest.mark.skipif(not Path("/dev/stdout").exists(), reason="this needs /dev/stdout")
def test_output_that_is_appended_to_a_log(tmp_path):
    log = tmp_path / "log"
    log.write_text("before\n")
    code = "from spps_sym.support.files import *; write_atomically('/dev/stdout', 'after')"
    with log.open("a") as stream:
        subprocess.run([sys.executable, "-c", code], stdout=stream, check=True)
    assert log.read_text() == "before\nafter"


def test_a_read_only_file_is_kept(tmp_path):
    path = tmp_path / "kept"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        write_atomically(path, "new")
    assert path.read_text() == "old"


def test_a_folder_that_cannot_be_searched(tmp_path, monkeypatch):
    # Root may search any folder, so the refusals are made here.
    def refuse(*arguments, **options):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="Permission denied"):
        for name in ("stat", "lstat", "unlink"):
            patch.setattr(os, name, refuse)
        write_atomically(tmp_path / "file", "new")
