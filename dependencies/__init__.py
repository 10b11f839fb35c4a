"""Installing the Python packages that QGIS lacks, into a private folder."""
