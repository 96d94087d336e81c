from tests.support.remote import _player, player, shared_screen, show  # noqa: F401
