from tests.support.browser import browser, laptop, phone  # noqa: F401
