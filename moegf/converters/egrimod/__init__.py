"""The egrimod-nem tables of Australia's eastern grid; see docs/aemo.md.

Parallel circuits become one branch. Units run from zero output, with ramps and emission factors.
Interconnectors are DC lines within the case, and priced units where they leave it. `PROP_REG_D`
shares a region's demand over its nodes. The recorded output of wind, solar and hydro is their
limit.
"""

from moegf.converters.egrimod.reader import read, recognises

__all__ = ["read", "recognises"]
