"""The crust and mantle beneath a station, from distant earthquakes."""
