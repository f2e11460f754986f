"""`millctl user`, and the flags that log in with its accounts."""

import asyncio
import io
import json
import stat

import pytest

from controller.gateway.access import accounts, certificates, identity
from hmi.cli import main
from tests.support.stand_in import PASSWORD, StandIn


@pytest.fixture
def millctl(capsys, monkeypatch):
    monkeypatch.delenv("MILLCTL_PASSWORD", raising=False)

    def run(*words, typed=PASSWORD):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{typed}\n"))
        status = main(list(map(str, words)))
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


def test_add_change_list_and_remove(millctl, tmp_path):
    assert millctl("user", tmp_path, "add", "José", "Operator") == (0, "done\n")
    assert millctl("user", tmp_path, "add", "ana", "viewer")[0] == 0
    assert millctl("user", tmp_path, "role", "JOSE\u0301", "engineer")[0] == 0
    assert millctl("user", tmp_path, "password", "josé", typed="another one")[0] == 0
    assert millctl("user", tmp_path, "remove", "ana")[0] == 0
    assert json.loads(millctl("user", tmp_path, "--json")[1]) == {"accounts": [{"name": "josé", "role": "engineer"}]}
    account = accounts.load(tmp_path)["josé"]
    assert account.password_hash.startswith("$argon2id$")
    assert (accounts.is_password(account, "another one"), accounts.is_password(account, PASSWORD)) == (True, False)
    assert stat.S_IMODE((tmp_path / "accounts.json").stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("words", "typed", "status", "complaint"),
    [
        (["add", "ana", "viewer"], PASSWORD, 1, "has an account already"),
        (["add", "Local", "viewer"], PASSWORD, 2, "millctl itself uses"),
        (["add", "a@b", "viewer"], PASSWORD, 2, "letters, digits"),
        (["add", "bo"], PASSWORD, 2, "add NAME ROLE"),
        (["add", "bo", "viewer"], "short", 2, "8 to 200"),
        (["password", "ana"], "", 2, "no usable password"),
        (["remove", "anna"], "", 1, 'did you mean "ana"'),
    ],
)
def test_a_mistake_changes_nothing(millctl, tmp_path, words, typed, status, complaint):
    millctl("user", tmp_path, "add", "ana", "operator")
    before = accounts.load(tmp_path)
    found, printed = millctl("user", tmp_path, *words, typed=typed)
    assert (found, complaint in printed, accounts.load(tmp_path)) == (status, True, before)


def test_a_damaged_file_is_not_overwritten(millctl, tmp_path):
    (tmp_path / "accounts.json").write_text('{"format": 1, "acc')
    status, printed = millctl("user", tmp_path, "add", "ana", "operator")
    assert (status, "damaged" in printed) == (1, True)
    assert (tmp_path / "accounts.json").read_text() == '{"format": 1, "acc'


def test_the_certificate_lasts_and_a_damaged_key_is_kept(tmp_path):
    warnings = []
    first, again = (identity.own_identity(tmp_path, "127.0.0.1", warnings.append) for _ in range(2))
    assert first.certificate == again.certificate == certificates.read_certificate(tmp_path / "certificate.pem")
    assert stat.S_IMODE((tmp_path / "private-key.pem").stat().st_mode) == 0o600
    (tmp_path / "private-key.pem").write_text("rot")
    new = identity.own_identity(tmp_path, "127.0.0.1", warnings.append)
    assert first.certificate != new.certificate == certificates.read_certificate(tmp_path / "certificate.pem")
    assert ([path.read_text() for path in tmp_path.glob("*.damaged-*")], len(warnings)) == (["rot"], 1)


async def test_send_by_url_with_an_account_and_files_as_windows_saves_them(millctl, tmp_path):
    async with StandIn(tmp_path / "controller") as controller:
        millctl("user", controller.folder, "add", "ana", "operator")
        for name, content in (
            ("pin", (tmp_path / "controller/certificate.pem").read_text()),
            ("secret", PASSWORD + "\n"),
        ):
            (tmp_path / name).write_text(content, encoding="utf-16", newline="\r\n")
        flags = ["--user", "ana", "--password-file", tmp_path / "secret", "--certificate", tmp_path / "pin"]
        assert await asyncio.to_thread(millctl, "send", controller.link.url, "reset", *flags) == (0, "done\n")
        assert [(each["name"], each["user"]) for each in controller.commands] == [("reset", "ana")]
        status, printed = await asyncio.to_thread(
            millctl, "status", controller.link.url, "--certificate", tmp_path / "secret"
        )
        assert (status, "not a certificate" in printed) == (2, True)
