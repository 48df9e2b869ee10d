"""`pvbench methods`."""

from pvbench.cli import options
from pvbench.cli.terminal import say


def methods(plugins: options.Plugins = None) -> None:
    """List the methods, with their parameters."""
    from pvbench.methods import LogGamma, Method, Moments, registry

    options.load_plugins(plugins)
    headings = {
        Method: "Tail methods. Name one by its spec, name[:key=value,...]: simpson:panels=500",
        LogGamma: "lgamma methods. Give one to a tail method: as63:lgamma=lanczos,lgamma.g=9",
        Moments: "Moments methods. Each computes a sample's mean and variance, for the report",
    }
    sections = []
    for family, heading in headings.items():
        lines = [heading]
        for name, kind in registry.registered(family).items():
            lines.append(f"  {name:<15} {kind.summary()}")
            default = kind()
            facts = {"source": kind.source, "formula": kind.formula}
            if issubclass(kind, Method) and kind.domain != Method.domain:
                facts["domain"] = kind.domain
            lines += [f"{'':20}{what}: {fact}" for what, fact in facts.items() if fact]
            valid = {key: str(declared) for key, declared in kind.parameters().items()}
            valid |= {key: f"any {part.family}" for key, part in default.parts().items()}
            for key, value in default.settings().items():
                lines.append(f"{'':20}{f'{key}={value}':<18} {valid[key]}")
        sections.append("\n".join(lines))
    say("\n\n".join(sections))
