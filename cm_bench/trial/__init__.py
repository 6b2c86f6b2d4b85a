"""From a checked table to intervals, checks and a summary. Its interface is `cm-bench predict`."""
