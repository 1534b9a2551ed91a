"""The 54 invented banks: who they are, how large, and where their related offices lie."""

from __future__ import annotations

import pandas as pd

# Each group is its parent, then a retail subsidiary, then any investment subsidiaries.
# Sizes are total assets at the end of 2017, in billions.
_DOMESTIC_GROUPS = [
    ({"Arvendo": 395, "Quillet": 135, "Moxbury": 14, "Tessik": 9}, ("SG", "HK", "ID", "PH")),
    ({"Belquor": 270, "Dunwyck": 85, "Ithrel": 12}, ("SG", "ID", "TH", "KH")),
    ({"Corvath": 255, "Ozmira": 58, "Pelgrove": 9}, ("HK", "KH", "VN")),
    ({"Drelmont": 165, "Yarrowin": 52, "Kivo": 10}, ("SG", "BN")),
    ({"Eskavel": 140, "Juniveth": 34, "Wrexal": 8}, ("SG", "HK")),
]
_FOREIGN_GROUPS = [
    ({"Fenhallow": 88, "Ulbrix": 19}, ("GB", "HK")),
    ({"Gwyndar": 84, "Sopheny": 16}, ("SG",)),
]
_DOMESTIC = {
    "Halcrest": 82, "Lumivar": 58, "Norbeck": 50, "Rhovane": 42, "Vintaro": 30, "Zephrin": 24,
    "Ambrisk": 20, "Cygnor": 12, "Elmquay": 8, "Frosca": 6, "Jaxholm": 4, "Oakwyn": 3,
    "Truvio": 2,
}  # fmt: skip
# Each with the home of its parent.
_FOREIGN = {
    "Kestavon": (72, "SG"), "Mirelda": (46, "GB"), "Pyxford": (38, "US"), "Senjuro": (27, "JP"),
    "Thalgrim": (18, "DE"), "Wuxara": (15, "CN"), "Azumek": (14, "JP"), "Brindlow": (13, "US"),
    "Cheyval": (9, "FR"), "Dovrik": (8, "CH"), "Ephalon": (8, "CN"), "Glimsby": (7, "CA"),
    "Hyvessa": (6, "NL"), "Inkwold": (6, "JP"), "Lorzac": (5, "FR"), "Nymbrel": (4, "TH"),
    "Quorrin": (4, "KR"), "Ruzzano": (3, "Other Asia"), "Skelby": (3, "US"),
    "Umbeth": (2, "TW"), "Voxhaven": (2, "Other Asia"),
}  # fmt: skip

# Stand-alone banks that deal with everyone, as the parents do.
_DEALERS = ("Halcrest", "Kestavon")
_SMALL = 20


def roster() -> pd.DataFrame:
    """One row a bank. `kind` is its business model; `size` is in millions."""
    rows = []
    for ownership, groups in (("domestic", _DOMESTIC_GROUPS), ("foreign", _FOREIGN_GROUPS)):
        for members, offices in groups:
            group = f"{next(iter(members))} Group"
            kinds = ("parent", "retail", "investment", "investment")
            for (name, size), kind in zip(members.items(), kinds, strict=False):
                rows.append(
                    (name, group, ownership, kind, size, offices if kind == "parent" else ())
                )
    for name, size in _DOMESTIC.items():
        rows.append((name, "", "domestic", "local" if size >= _SMALL else "investment", size, ()))
    for name, (size, home) in _FOREIGN.items():
        kind = "large_foreign" if size >= _SMALL else "small_foreign"
        rows.append((name, "", "foreign", kind, size, (home,)))

    banks = pd.DataFrame(rows, columns=["name", "group", "ownership", "kind", "size", "offices"])
    banks.index = pd.Index([f"B{i + 1:02}" for i in range(len(banks))], name="bank")
    return banks.assign(
        size=banks["size"] * 1000.0,
        sib=banks["group"] != "",
        core=(banks["kind"] == "parent") | banks["name"].isin(_DEALERS),
    )
