"""OnSSET's costing method, on which every level of detail builds.

`equipment` lists what each technology needs, from `generation` (with one file of `plants` for each
source of power), `lines` and the networks. `planning.solve.onsset_pricing` quotes it step by step.
The demand model is `demand.onsset`.
"""
