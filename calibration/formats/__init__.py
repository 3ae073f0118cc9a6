"""One module for each format of calibration. Each has `NAME`, `recognises(text)` and `read(documents, hints)`."""
