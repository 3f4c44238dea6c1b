"""Conversion to and from NetworkX, and through it to and from GraphML, GML and GEXF files."""
