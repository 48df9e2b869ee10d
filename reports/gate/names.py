"""How entries are named, so that the gate can tell which component each one measures.

A method's entries have its spec, as in `simpson:panels=8`. All others hold a slash, which the
name of a method cannot: `lgamma/lanczos:g=5`, `moments/welford`, `precise/log-sf`, `ttest/welch`.
"""

from pvbench.methods import LogGamma, Method, Moments
from pvbench.methods.parameters import Component

#: The regions of a setting's p-values, and of an lgamma's own values.
ACROSS_PRACTICAL, VALUES = "across practical", "values"
_FAMILIES = (LogGamma.family, Moments.family)


def spec_of(component: Component) -> str:
    """The spec under which a component's own entries are stored."""
    is_method = isinstance(component, Method)
    return component.spec if is_method else f"{component.family}/{component.spec}"


def component_of(spec: str) -> str:
    """
    >>> [*map(component_of, ["as63:tol=0.1", "lgamma/lanczos:g=5", "precise/log-sf"])]
    ['as63', 'lgamma/lanczos', 'precise']
    """
    path = spec.partition(":")[0].split("/")
    return "/".join(path[: 2 if path[0] in _FAMILIES else 1])


def plain_name(component: str) -> str:
    """A component's name without its family, as `lanczos`."""
    family, _, name = component.partition("/")
    return name if name and family in _FAMILIES else component


def parts_of(component: Component) -> tuple[str, ...]:
    """The components that this one is built on, the innermost first."""
    return tuple(
        name
        for part in component.parts().values()
        for name in (*parts_of(part), component_of(spec_of(part)))
    )
