"""Takes tokens and passwords out of text that a user may pass on."""

import re
from collections.abc import Sequence

_HIDDEN = "[hidden]"
_NAME = r"[\w-]*(?:token|password|passwd|passphrase|pwd|secret|[_-]key)"
_OPTION = re.compile(rf"--{_NAME}", re.IGNORECASE)
_LABEL = rf"""--{_NAME} |\b{_NAME}(?:["']: |["']? ?= ?)|\bBearer """
_NAMED_VALUE = re.compile(rf"""({_LABEL})(?:\[hidden\]|"[^"\n]*"|'[^'\n]*'|\S+)""", re.IGNORECASE)
_ADDRESS = re.compile(r"(?<=\w://)\S+")
_HOST = re.compile(r"[\w.-]*(?:\[[\d:a-fA-F]+\])?(?::\d+)?")
_QR_CODE = re.compile(r"^.*\x1b\[.*\n?", re.MULTILINE)  # Nothing else is logged in colour.
_PUNCTUATION = ":;.,)'\"`"
_SHORTEST_SECRET = 4  # A shorter word would be hidden wherever it occurs.


class Redactor:
    """Knows the secrets on a command line by heart, and others by their shape."""

    def __init__(self, arguments: Sequence[str] = ()) -> None:
        known = {}
        for before, argument in zip(["", *arguments], arguments, strict=False):
            option, _, value = argument.partition("=")
            if _OPTION.fullmatch(before):
                known[argument] = _HIDDEN
            elif _OPTION.fullmatch(option):
                known[value] = _HIDDEN
            elif address := argument.partition("://")[2]:  # Typed, it may have spaces.
                known[address] = _host_only(address)
        self._known = sorted(known.items(), key=lambda pair: -len(pair[0]))

    def __call__(self, text: str) -> str:
        for secret, stand_in in self._known:
            if len(secret) >= _SHORTEST_SECRET:
                text = text.replace(secret, stand_in)
        text = _ADDRESS.sub(lambda found: _host_only(found[0]), _QR_CODE.sub("", text))
        return _NAMED_VALUE.sub(rf"\1{_HIDDEN}", text)


def _host_only(address: str) -> str:
    """Cameras and streaming services put keys in paths too. With an @, even the host is uncertain."""
    bare = address.rstrip(_PUNCTUATION)
    host = "" if "@" in bare else _HOST.findall(bare)[0]
    if bare in (host, f"{host}/"):
        return address
    return (f"{host}/" if host else "") + _HIDDEN + address[len(bare) :]
