"""What may happen to a marked video: compression, filters, cuts and collusion."""

from svcwm.evaluate.attacks.chain import attack_frames, attack_image

__all__ = ["attack_frames", "attack_image"]
