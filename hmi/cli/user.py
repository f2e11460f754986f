"""Manage the accounts of a controller. A running controller follows a change within a second or two."""

from __future__ import annotations

import argparse
import json
import os
import sys
from pathlib import Path

from config.errors import BadInputError, FailedError
from config.text import choose_from
from controller.gateway.access import accounts
from controller.gateway.access.accounts import Account
from controller.gateway.access.roles import Role
from hmi.cli.login import PASSWORD_VARIABLE, read_password
from hmi.wording import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dir", metavar="DIR", type=Path, help="the controller's folder")
    parser.add_argument(
        "action",
        metavar="ACTION",
        nargs="?",
        default="list",
        type=str.lower,
        choices=["list", "add", "remove", "password", "role"],
        help="list (the default), add NAME ROLE, remove NAME, password NAME, or role NAME ROLE",
    )
    parser.add_argument("name", metavar="NAME", nargs="?")
    parser.add_argument(
        "role", metavar="ROLE", nargs="?", type=str.lower, choices=[*map(str, Role)], help=", ".join(Role)
    )
    parser.add_argument(
        "--password-file", metavar="FILE", type=Path, help=f"default: ${PASSWORD_VARIABLE}, or else it is asked for"
    )
    parser.add_argument("--json", action="store_true", help="list them as JSON")


def run(args: argparse.Namespace) -> int:
    words = {"list": [], "add": ["NAME", "ROLE"], "role": ["NAME", "ROLE"]}.get(args.action, ["NAME"])
    if len(words) != sum(word is not None for word in (args.name, args.role)):
        raise BadInputError(f"write: {' '.join(['millctl user DIR', args.action, *words])}")
    if not args.dir.is_dir() and (args.action != "add" or args.dir.exists()):
        raise FailedError(f"there is no folder {str(args.dir)!r}; name the --dir of a controller")
    if args.action == "list":
        _list(accounts.load(args.dir), as_json=args.json)
        return 0
    if args.dir.exists() and args.dir.stat().st_uid != os.geteuid():  # the controller could not read the new file
        raise FailedError(f"{args.dir} belongs to another user; run this as its owner, with sudo -u")
    name = accounts.check_name(args.name)
    _check_presence(args.action, name, accounts.load(args.dir))  # before anyone types a password in vain
    password_hash = _new_password(args.password_file, name) if args.action in ("add", "password") else None
    with accounts.editing(args.dir) as table:
        _check_presence(args.action, name, table)
        if args.action == "remove":
            del table[name]
        else:
            table[name] = Account(Role(args.role or table[name].role), password_hash or table[name].password_hash)
    print("done")
    return 0


def _list(table: dict[str, Account], *, as_json: bool) -> None:
    if as_json:
        print(json.dumps({"accounts": [{"name": name, "role": each.role} for name, each in table.items()]}, indent=2))
    else:
        print("\n".join(printable(f"{each.role:10}{name}") for name, each in table.items()) or "No accounts")


def _check_presence(action: str, name: str, table: dict[str, Account]) -> None:
    if action == "add" and name in table:
        raise FailedError(f"{name} has an account already; change it with `password` or `role`")
    if action != "add" and name not in table:
        raise FailedError(f"{name} has no account; {choose_from(name, table)}")


def _new_password(file: Path | None, name: str) -> str:
    password = read_password(file, f"New password for {name}: ")
    password_hash = accounts.hash_password(password)
    is_typed = file is None and PASSWORD_VARIABLE not in os.environ and sys.stdin.isatty()
    if is_typed and read_password(None, "The same again: ") != password:
        raise BadInputError("the two passwords differ; nothing was changed")
    return password_hash
