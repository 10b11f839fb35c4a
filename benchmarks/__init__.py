"""Speed, memory and error, measured beside the peers. Run `make bench`, or `make bench ONLY=viewshed`."""
