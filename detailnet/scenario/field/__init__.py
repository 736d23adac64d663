"""The `field` defaults: what real projects use and pay, where it differs from the paper."""

from detailnet.scenario.field import demand, plant, prices

FIELD = prices.VALUES | demand.VALUES | plant.VALUES
