"""LoRa boards on serial ports: one layer that opens and reconnects, and a driver for each kind."""
