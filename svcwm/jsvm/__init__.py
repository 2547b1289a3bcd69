"""The reference codec, JSVM: patching it, and running it as a back end."""

from svcwm.jsvm.backend import Jsvm
from svcwm.jsvm.patching import patch_tree
from svcwm.jsvm.plan_file import read_plans
from svcwm.jsvm.programs import JsvmError

__all__ = ["Jsvm", "JsvmError", "patch_tree", "read_plans"]
