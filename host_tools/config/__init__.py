"""Compiles robot and scenario files into plain data, or says where they are wrong."""
