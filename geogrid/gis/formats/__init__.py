"""One module for each file format that needs more than GDAL gives."""
