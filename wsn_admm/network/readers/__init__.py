"""One reader for each file format. Each fills in a Draft; `detect` picks among them."""
