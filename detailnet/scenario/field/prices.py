"""The `field` defaults for the prices of equipment and of whole projects.

Prices are of equipment, before the markups below, which add 40%. Where a source gives the cost of a
finished line, it is divided by 1.4, so that the bill adds up to that figure. At `engineered`
the prices of lines and transformers scale the catalogue.
"""

from detailnet.scenario.field.evidence import Sourced, assumed

VALUES: dict[str, Sourced] = {
    "costs.labour_share": assumed(
        0.12,
        "OnePower's 19,700 of labour for about 200 customers in Lesotho, 2023-24 (seen), over our "
        "estimate of 160,000 for their equipment",
    ),
    "costs.transport_share": assumed(0.05, "inland haulage to a site with a road"),
    "costs.contingency_share": Sourced(
        0.10, "Renewvia's design tool, for lines (seen in 2026); we apply it to plants too"
    ),
    "costs.duty_share": assumed(
        0.05,
        "the middle of the 0-20% in Renewvia's design tool (seen in 2026), on the half of the "
        "equipment that is not commonly exempt as solar",
    ),
    "costs.vat_share": Sourced(0.075, "Nigeria's rate, in Renewvia's design tool (seen in 2026)"),
    "costs.minigrid_development_price": Sourced(
        25_000,
        "OnePower, Lesotho, 2023-24 (seen): 28,250 for land, impact assessment, ICT, overhead and "
        "contingency, which we round down since contingency is counted apart",
    ),
    "costs.minigrid_running_cost_per_site": Sourced(
        3000, "NREL's yearly labour for an African mini-grid, 2018 (quoted by Offgridders)"
    ),
    "costs.minigrid_running_cost_per_connection": assumed(
        5, "fees for the metering platform and for mobile payments"
    ),
    "costs.standalone_running_cost_per_connection": assumed(
        5, "the same fees for payments as on a mini-grid"
    ),
    "costs.grid_running_cost_per_connection": assumed(
        10, "the same fees, and as much again for the utility's local staff"
    ),
    "costs.mv_price_per_km": Sourced(
        16_000,
        "22,500 when built in open country: the middle of OnSSET's 20,000-25,000, 2026 (seen). The "
        "EU's Sustainable Energy Handbook has EUR 16,000-18,000, and a Mozambican study 26,000",
    ),
    "cost_raster.priced_ground": assumed("open", "published MV prices are for open country"),
    "costs.lv_price_per_km": Sourced(
        8400,
        "11,800 when built: Renewvia's design tool for Nigeria (seen in 2026). The EU's "
        "Sustainable Energy Handbook has EUR 9,000, and OnSSET 15,000",
    ),
    "costs.transformer_price": Sourced(
        5400,
        "OnSSET's 9,000 installed for 75 kVA, 2026 (seen), taken to 50 kVA along our catalogue",
    ),
    "catalogue.drop_price_per_m": Sourced(2.04, "OnePower, Lesotho, 2023-24 (seen)"),
    "costs.minigrid_connection_price": Sourced(
        140, "Offgridplanner, 2026 (seen); OnePower's meters cost 40 in 2023 and 187 in 2024"
    ),
    "costs.grid_connection_price": assumed(140, "the same meter and fittings as on a mini-grid"),
    "costs.standalone_pv.life_years": assumed(
        5, "a small system lasts as long as its battery, as in the Benin model"
    ),
    "minigrid.diesel_price_per_kw": Sourced(
        400, "NREL, for African mini-grids, 2018 (quoted by Offgridders)"
    ),
    "costs.minigrid_own_use_kwh_per_connection": assumed(
        13,
        "1 W for a meter, half of the most that a meter's specification allows (seen), and 0.5 W "
        "for its share of the power house",
    ),
    "minigrid.min_connections": Sourced(100, "OnSSET's least mini-grid, 2026 (seen)"),
}
