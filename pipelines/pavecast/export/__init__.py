"""Take a release into other tools: databases, workbooks, GIS files and curves."""
