"""Settings that are declared once: default, unit, range and help stand with the field itself."""

from dataclasses import field, fields
from typing import Any, NamedTuple

from .checks import integer, number, store


class Declaration(NamedTuple):
    """What `setting` keeps in a field's metadata."""

    unit: str
    help: str
    least: float | None
    most: float | None


def setting(
    default: Any, unit: str, help: str, *, least: float | None = None, most: float | None = None
) -> Any:
    """Declare a field of a frozen dataclass. It is a whole number if its default is one."""
    return field(default=default, metadata={Declaration: Declaration(unit, help, least, most)})


def check_declared(instance: Any) -> None:
    """Check and store the declared fields of an instance, during its construction."""
    for each in fields(instance):
        if (declared := each.metadata.get(Declaration)) is None:
            continue
        check: Any = integer if type(each.default) is int else number
        value = getattr(instance, each.name)
        checked = check(each.name, value, least=declared.least, most=declared.most)
        store(instance, **{each.name: checked})
