"""How entries are named, so that the regression check can tell which component each one measures.

A method's entries have the method's spec, as in `simpson:panels=8`. Every other spec has a slash,
which a method's name cannot: `lgamma/lanczos:g=5`, `moments/welford`, `precise/log-sf`,
`ttest/welch`.
"""

from pvbench.methods import LogGamma, Method, Moments
from pvbench.methods.parameters import Component

#: The region in which each setting of a method is measured, and that of an lgamma's own values.
ACROSS_PRACTICAL, VALUES = "across practical", "values"
#: The entries that hold a quantity computed from data alone, before any p-value method is called.
FROM_DATA_ALONE = ("mean", "sd", "estimate", "stderr", "statistic", "df", "many at once")
#: Despite its name, this spec measures `ttest_from_stats`, which calls `precise` only at the end.
TTEST_WITH_PRECISE = "precise/welch-stats"
_FAMILIES = (LogGamma.family, Moments.family)


def spec_of(component: Component) -> str:
    """The spec under which a component's own entries are stored."""
    is_method = isinstance(component, Method)
    return component.spec if is_method else f"{component.family}/{component.spec}"


def component_of(spec: str) -> str:
    """The component whose code a spec measures.

    >>> [*map(component_of, ["as63:tol=0.1", "lgamma/lanczos:g=5", "precise/log-sf"])]
    ['as63', 'lgamma/lanczos', 'precise']
    """
    if spec == TTEST_WITH_PRECISE:
        return "ttest"
    path = spec.partition(":")[0].split("/")
    return "/".join(path[: 2 if path[0] in _FAMILIES else 1])


def plain_name(component: str) -> str:
    """A component's name without its family: `lanczos` for `lgamma/lanczos`."""
    family, _, name = component.partition("/")
    return name if name and family in _FAMILIES else component


def parts_of(component: Component) -> tuple[str, ...]:
    """The components that this one is built on, the innermost first."""
    return tuple(
        name
        for part in component.parts().values()
        for name in (*parts_of(part), component_of(spec_of(part)))
    )
