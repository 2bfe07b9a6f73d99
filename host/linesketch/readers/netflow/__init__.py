"""NetFlow v5, NetFlow v9 (RFC 3954) and IPFIX (RFC 7011), by the rules of docs/reference/inputs.md.

The Python libraries for these formats (netflow, netflume, ipfix) make an object of every record and field, which is too
slow for a monitor. Here Python touches each set of records once, and NumPy reads the fields of a whole batch.
"""

from .decoder import FlowDecoder

__all__ = ["FlowDecoder"]
