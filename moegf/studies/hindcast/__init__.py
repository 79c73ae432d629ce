"""The simulator, driven by some measurements, predicts the others.

A gauge that an open valve or bypass joins to a driver is not scored either, and the run lasts while
all drivers have readings. At a driver, a station keeps its outlet at the reading with gas from its
inlet, within its limit of flow; a regulator before a compressor. Without one, gas enters or leaves
there as needed. The linepack counts from its first reading, and the note gives the difference.

Given a case in place of a result, other flows are at their least, valves are open, and other
stations keep their first outlet pressure, within its limits. A station that let gas pass needs
`ratio_min` and `ratio_max` of 1.
"""
