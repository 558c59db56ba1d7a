"""Bills of materials: read, classified and rated."""

from coverage_fdir.readers.bom.items import read_bom
from coverage_fdir.readers.bom.rating import AssumedValue, BomRates, RatedPart, UnratedPart, bom_rates, rate_parts

__all__ = ["AssumedValue", "BomRates", "RatedPart", "UnratedPart", "bom_rates", "rate_parts", "read_bom"]
