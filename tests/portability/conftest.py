import sys

import pytest


@pytest.fixture
def pretend(monkeypatch):
    """Makes rfsrc's modules, and no others, take this machine for another system."""

    def pretend_to_be(platform):
        class System:
            def __getattr__(self, name):
                return platform if name == "platform" else getattr(sys, name)

        for name, module in list(sys.modules.items()):
            if name.startswith("rfsrc.") and "sys" in vars(module):
                monkeypatch.setattr(module, "sys", System())

    return pretend_to_be
