import os
import subprocess
import sys


def test_a_terminal_with_no_degree_sign_still_gets_the_report():
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    command = [sys.executable, "-c", "from hmi.cli import main; raise SystemExit(main())", "check", "sawdust"]
    result = subprocess.run(command, env=ascii_only, capture_output=True, check=False)
    assert (result.returncode, result.stderr) == (0, b"")
    assert b"Errors: 0." in result.stdout
