"""A measure over two axes: heat maps on one scale, 3-D surfaces, and who wins where."""

from dpdcore.report.study.surfaces.maps import heat_map, heat_maps, winner_map
from dpdcore.report.study.surfaces.scale import Scale
from dpdcore.report.study.surfaces.sheets import Relief, surface, surfaces

__all__ = ["Relief", "Scale", "heat_map", "heat_maps", "surface", "surfaces", "winner_map"]
