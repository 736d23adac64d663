"""The `field` defaults for people, and the electricity that they use."""

from detailnet.scenario.field.evidence import Sourced, assumed

VALUES: dict[str, Sourced] = {
    "demand.tier": Sourced(
        "metered", "Renewvia's meters of 748 customers in Kenya and Nigeria, 2021-23 (seen)"
    ),
    "demand.population_growth": Sourced(
        0.0174, "World Bank, rural population of sub-Saharan Africa, 2019 (quoted)"
    ),
    "demand.share_services": assumed(True, "a household has one meter, however many huts it has"),
}
