"""The observables that users can name. A new one is one file and one line here."""

from typing import TYPE_CHECKING

from bellwether.registry import Registry

if TYPE_CHECKING:
    from bellwether.evidence.linear.inequalities.base import Inequality

INEQUALITIES: "Registry[Inequality]" = Registry(
    __name__, {"chsh": ".chsh:Chsh", "mermin": ".mermin:Mermin"}
)
