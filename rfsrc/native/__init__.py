"""The C engine on NumPy arrays. No other package touches cffi."""

import pkgutil

# In a checkout this folder shadows the installed one, which holds the compiled engine.
__path__ = pkgutil.extend_path(__path__, __name__)
