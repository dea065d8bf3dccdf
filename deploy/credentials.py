"""Makes a deployment's passwords, tokens and access rules. Secrets that exist are kept."""

import argparse
import hashlib
import secrets
import sys
from base64 import b64encode
from pathlib import Path
from urllib.parse import quote

from deploy.access import User, read_users
from schemas.errors import InputError

_HERE = Path(__file__).parent
# Mosquitto's own figure. The passwords are random, so more rounds would only slow each connection.
_ROUNDS = 101


def write_credentials(users: list[User], folder: Path) -> None:
    # The folder keeps the host's users out. The files are open, since each container has a user of its own.
    folder.mkdir(0o700, parents=True, exist_ok=True)
    folder.chmod(0o700)
    _secret(folder / "grafana-password")
    passwords = [f"{user.name}:{_hashed(_password(user, folder))}\n" for user in users]
    blocks = ["\n".join([f"user {user.name}", *user.rules, ""]) for user in users]
    _write(folder / "broker" / "passwd", "".join(passwords))
    _write(folder / "broker" / "acl", "\n".join(blocks))


def _password(user: User, folder: Path) -> str:
    if user.role != "daemon":
        return _secret(folder / "users" / user.name)
    own = folder / "daemons" / quote(user.site, safe="")
    _secret(own / "viewer-token")
    _secret(own / "operator-token")
    _secret(own / "store-password")
    return _secret(own / "broker-password")


def _secret(path: Path) -> str:
    secret = path.read_text(encoding="utf-8-sig").strip("\r\n") if path.exists() else ""
    secret = secret or secrets.token_hex(24)
    _write(path, secret)
    return secret


def _write(path: Path, text: str) -> None:
    """In place, so that a container which has the file mounted sees the change."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")
    path.chmod(0o644)


def _hashed(password: str) -> str:
    """As `mosquitto_passwd` writes it, which the host may not have."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"$7${_ROUNDS}${b64encode(salt).decode()}${b64encode(digest).decode()}"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python3 -m deploy.credentials", description=__doc__)
    parser.add_argument("--users", type=Path, default=_HERE / "mosquitto" / "users.toml", metavar="FILE")
    parser.add_argument("--secrets", type=Path, default=_HERE / "secrets", metavar="DIR")
    options = parser.parse_args(arguments)
    try:
        users = read_users(options.users)
        write_credentials(users, options.secrets)
    except (InputError, OSError, UnicodeError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"{options.secrets} has the credentials of {len(users)} users.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
