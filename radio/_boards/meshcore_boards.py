"""Which MeshCore boards have an amplifier, by the names and the figures in release 1.17.1."""

from radio._boards.amplifiers import GC1109, KCT8103L, Amplifier

# The KISS modem never turns this front end's receive amplifier on.
_KCT8103L = KCT8103L._replace(receive_db=0)
_E22_30S, _E22_33S = Amplifier(11, 19), Amplifier(24, 9)

# The gains of the Ikokas and the Station G2 are from MeshCore's FAQ, and the T-Beam's is from its
# platformio.ini. For the Heltec V4, the FAQ has 1 dB more than the table that is used here.
AMPLIFIERS = {
    "Heltec V4 OLED": GC1109,
    "Heltec V4 TFT": GC1109,
    "Heltec V4.3 OLED": _KCT8103L,
    "Heltec V4.3 TFT": _KCT8103L,
    "Heltec V4 R8 OLED": _KCT8103L,
    "Heltec V4 R8 TFT": _KCT8103L,
    "Heltec T096": _KCT8103L,
    "Heltec Tower V2": _KCT8103L,
    "Heltec Tracker V2": _KCT8103L,
    "Ikoka Handheld E22 30dBm (Xiao_nrf52)": _E22_30S,
    "Ikoka Nano-E22-30dBm (Xiao_nrf52)": _E22_30S,
    "Ikoka Stick-E22-30dBm (Xiao_nrf52)": _E22_30S,
    "Ikoka Nano-E22-33dBm (Xiao_nrf52)": _E22_33S,
    "Ikoka Stick-E22-33dBm (Xiao_nrf52)": _E22_33S,
    "LilyGo T-Beam 1W": Amplifier(10, 22),
    "Station G2": Amplifier(21, 13),
}
# The source shows an amplifier, but not its gain. By name: the most that its build feeds it.
UNSTATED_GAIN_TOP_DBM = {
    "Meshadventurer": 22,
    "Meshnology W12": 4,
    "RAK 3401": 22,
    "Station G3 ESP32": 7,
}
# Builds for a bare processor are not here, since any radio module can be wired to one.
WITHOUT_AMPLIFIER = {
    "Elecrow ThinkNode M2",
    "Elecrow ThinkNode M5",
    "Elecrow ThinkNode M6",
    "Elecrow ThinkNode-M1",
    "Heltec CT62",
    "Heltec E213",
    "Heltec E290",
    "Heltec Mesh Solar",
    "Heltec MeshPocket",
    "Heltec T114",
    "Heltec T190",
    "Heltec V2",
    "Heltec V3",
    "Heltec Wireless Paper",
    "Ikoka Nano-E22-22dBm (Xiao_nrf52)",
    "Ikoka Stick-E22-22dBm (Xiao_nrf52)",
    "LILYGO T-LoRa V2.1-1.6",
    "LilyGo T-Beam",
    "LilyGo T-Deck",
    "LilyGo T-Echo",
    "LilyGo T-Echo Lite",
    "Nano G2 Ultra",
    "RAK 11310",
    "RAK 3112",
    "RAK 4631",
    "RAK WisMesh Tag",
    "Seeed SenseCap Solar",
    "Seeed Wio Tracker L1",
    "Seeed Xiao-nrf52",
    "Waveshare RP2040-LoRa",
    "Xiao S3 WIO",
}
