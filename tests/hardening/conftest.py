import faulthandler
import sys
from types import SimpleNamespace

import pytest

import rfsrc.utils.messages

HUNG_AFTER_SECONDS = 600


@pytest.fixture(autouse=True)
def watchdog():
    """Ends a run that hangs, even inside the engine, and says where."""
    faulthandler.dump_traceback_later(HUNG_AFTER_SECONDS, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture(autouse=True, scope="module")
def own_warnings_allowed():
    """Silences rfsrc's warnings. Those of any library are still errors."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rfsrc.utils.messages, "warnings", SimpleNamespace(warn=lambda *_, **__: None))
        yield
