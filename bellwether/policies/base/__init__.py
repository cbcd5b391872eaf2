"""What every policy is built on."""

from bellwether.policies.base.policy import Policy

__all__ = ["Policy"]
