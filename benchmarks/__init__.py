"""svcwm beside x264, FFmpeg and JSVM. Run `python -m benchmarks --help` in the checkout."""
