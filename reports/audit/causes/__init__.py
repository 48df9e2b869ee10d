"""Why a target is wrong. Each cause has a probe, and is named only if that confirms it."""
