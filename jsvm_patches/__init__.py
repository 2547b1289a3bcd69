"""The patches for JSVM 9.19.15 and the headers that they call. `svcwm.jsvm.patch_tree` installs them."""
